/** Fetch's `Headers`, or Node's object of them. */
export type HeaderSource = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/** A visitor's request: fetch's `Request`, Node's `IncomingMessage`, or just `{ headers }`. */
export interface IncomingRequest {
  headers: HeaderSource;
  url?: string | undefined;
  method?: string | undefined;
  socket?: { remoteAddress?: string | undefined } | undefined;
}

export interface AddressOptions {
  /**
   * Where a request has the visitor's address: a header that your own proxy sets, such as `x-forwarded-for`, or
   * `socket` for a Node server with no proxy. By default nothing is trusted, and the address is unknown.
   */
  ipFrom?: string | undefined;
  /** How many of your proxies append to that header. Default: 1. */
  proxies?: number | undefined;
}

export interface VisitorOptions extends AddressOptions {
  /** Set it to false if something in front of your code removes some of the visitor's headers. Default: true. */
  visitorHeaders?: boolean | undefined;
}

export interface ClientOptions extends VisitorOptions {
  /** The FormShield server. Without it or the key, each call fails open with `NOT_CONFIGURED`. */
  url: string | undefined;
  /** The secret key. A publishable one serves for `report` alone. */
  key: string | undefined;
  /** The limit on a whole call. Default: 3000. */
  timeoutMs?: number | undefined;
  /** Gets each failure. By default one of each code is written to the console in a minute. */
  onError?: ((error: FormShieldError) => unknown) | undefined;
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

export interface FormShieldError extends Error {
  name: 'FormShieldError';
  /** The server's own code, such as `INVALID_KEY`, or one of the client's. */
  code: 'NOT_CONFIGURED' | 'INVALID_INPUT' | 'TIMEOUT' | 'UNREACHABLE' | 'BAD_RESPONSE' | 'BUSY' | (string & {});
  /** The HTTP status, if an answer came. */
  status?: number | undefined;
}

/** A field that is given wins over what `request` says. */
export interface Hit {
  request?: IncomingRequest | undefined;
  ip?: string | undefined;
  userAgent?: string | undefined;
  hostname?: string | undefined;
  /** From `request`, this and `referrer` come without their query, unless a bot's signature covers it. */
  path?: string | undefined;
  referrer?: string | undefined;
  /** Default: `pageview`. */
  action?: string | undefined;
}

export type Reported = { ok: true; ids: string[]; error?: undefined } | { ok: false; ids?: undefined; error: FormShieldError };

/** A field that is given wins over what `request` says. */
export interface Submission {
  formId: string;
  /** The form's values, with the beacon's `_fs_signals` among them. Files are left out. */
  fields: FormData | URLSearchParams | Record<string, unknown>;
  request?: IncomingRequest | undefined;
  /** The name of the field that people cannot see. */
  honeypot?: string | undefined;
  ip?: string | undefined;
  userAgent?: string | undefined;
  /** Anything else that the route takes in `metadata`, such as `email` or `form_loaded_at`. */
  metadata?: Record<string, unknown> | undefined;
}

export type Decision = 'allow' | 'review' | 'block';

/** The `data` of `POST /v1/check`, and the observation's id. */
export interface Checked {
  checked: true;
  id: string;
  decision: Decision;
  score: number;
  confidence: number;
  reasons: string[];
  categories: { spam: number; fraud: number; cold_email: number };
  signals: {
    ip: { risk: number; country_code: string | null; is_vpn: boolean; is_datacenter: boolean; is_proxy: boolean; is_tor: boolean } | null;
    email: { risk: number; disposable: boolean; domain: string; deliverable: boolean | null } | null;
    content: { risk: number; spam_probability: number; language: string | null; flags: string[] } | null;
  };
  rule_matches: string[];
  fusion: { method: string; model_version: string; policy_version: number; shares: Record<string, number>; unanswered: string[] };
  error?: undefined;
}

/** There is no verdict: `review` if the submission itself was the cause, and otherwise `allow`. */
export interface Unchecked {
  checked: false;
  id?: undefined;
  decision: 'allow' | 'review';
  error: FormShieldError;
}

export type Verdict = Checked | Unchecked;

export interface Client {
  /** Records a hit, or up to 1,000. Never rejects. */
  report(hits: Hit | Hit[]): Promise<Reported>;
  /** Judges a form's submission. Never rejects. */
  check(submission: Submission): Promise<Verdict>;
}

/** Throws a `RangeError` if `timeoutMs` or `proxies` is no positive whole number. */
export function createClient(options: ClientOptions): Client;

/** The visitor's address, or undefined if the trusted place holds none. */
export function clientIp(request: IncomingRequest, options: AddressOptions): string | undefined;

/** False for a POST, and for what a browser marks as an asset, a script's call or a prefetch. */
export function isPageRequest(request: IncomingRequest): boolean;

/** Whether the beacon can be expected to count this visitor. It goes by headers, so it is no proof of a person. */
export function looksLikeBrowser(request: IncomingRequest): boolean;
