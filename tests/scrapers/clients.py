"""Asks for a page and then follows a link, with the library that is named. Prints both statuses."""

import asyncio
import sys

import aiohttp
import curl_cffi
import httpx
import requests
import scrapy
from scrapy.crawler import CrawlerProcess

name, url, agent = sys.argv[1:]
POSING = {"User-Agent": agent}
MAJOR = agent.split("Chrome/")[1].split(".")[0]
COPIED = POSING | {
    "Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8",
    "Accept-Language": "en-US,en;q=0.9",
    "Sec-CH-UA": f'"Chromium";v="{MAJOR}"',
    "Sec-Fetch-Site": "same-origin",
    "Sec-Fetch-Mode": "navigate",
    "Sec-Fetch-Dest": "document",
}


def twice(get, follows_with_referrer=True):
    return [get(url, {}).status_code, get(f"{url}/next", {"Referer": url} if follows_with_referrer else {}).status_code]


async def with_aiohttp():
    async with aiohttp.ClientSession(headers=POSING) as session:
        return [(await session.get(page, ssl=False)).status for page in [url, f"{url}/next"]]


def with_scrapy():
    statuses = []

    class Spider(scrapy.Spider):
        name = "spider"
        start_urls = (url,)

        def parse(self, response):
            statuses.append(response.status)
            if len(statuses) == 1:
                yield response.follow(f"{url}/next")

    settings = {"USER_AGENT": agent, "HTTPERROR_ALLOW_ALL": True, "LOG_ENABLED": False, "TELNETCONSOLE_ENABLED": False}
    process = CrawlerProcess(settings)
    process.crawl(Spider)
    process.start()
    return statuses


def with_requests(own):
    return twice(lambda page, more: requests.get(page, headers=own | more, verify=False, timeout=30))


def with_httpx(own):
    client = httpx.Client(headers=own, http2=True, verify=False)
    return twice(lambda page, more: client.get(page, headers=more))


def with_curl_cffi(own, follows_with_referrer=True):
    session = curl_cffi.Session(impersonate="chrome", verify=False, headers=own)
    return twice(lambda page, more: session.get(page, headers=more), follows_with_referrer)


CLIENTS = {
    "requests": lambda: with_requests(POSING),
    "requests, headers copied": lambda: with_requests(COPIED),
    "httpx": lambda: with_httpx(POSING),
    "httpx, headers copied": lambda: with_httpx(COPIED),
    "aiohttp": lambda: asyncio.run(with_aiohttp()),
    "Scrapy": with_scrapy,
    "curl_cffi": lambda: with_curl_cffi({}),
    "curl_cffi, own agent": lambda: with_curl_cffi(POSING),
    "curl_cffi, no referrer": lambda: with_curl_cffi({}, follows_with_referrer=False),
}
print(CLIENTS[name]())
