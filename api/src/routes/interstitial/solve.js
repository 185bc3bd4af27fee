// Solves a challenge of ALTCHA 2 with PBKDF2/SHA-256. A page on plain HTTP has no WebCrypto, and gets its own hash.

/** @typedef {{nonce: string, salt: string, cost: number, keyPrefix: string}} Parameters */
/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

const MAX_COUNTER = 100_000;
const BUSY_MS = 50;

/** @param {string} hex */
const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
/** @param {Bytes} bytes */
const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @param {Parameters} parameters */
export async function solve({ nonce, salt, cost, keyPrefix }) {
  const derive = globalThis.crypto?.subtle ? deriveNatively : deriveByHand;
  const [password, saltBytes] = [fromHex(`${nonce}00000000`), fromHex(salt)];
  let restedAt = performance.now();
  for (let counter = 0; counter < MAX_COUNTER; counter++) {
    new DataView(password.buffer).setUint32(password.length - 4, counter);
    const derivedKey = toHex(await derive(password, saltBytes, cost));
    if (derivedKey.startsWith(keyPrefix)) return { counter, derivedKey };
    // A hidden tab's timers fire once a second, and nobody is there to notice a busy page.
    if (!document.hidden && performance.now() - restedAt > BUSY_MS) {
      await new Promise((resolve) => setTimeout(resolve));
      restedAt = performance.now();
    }
  }
  throw new Error("the challenge has no solution");
}

/** @type {(password: Bytes, salt: Bytes, iterations: number) => Promise<Bytes>} */
async function deriveNatively(password, salt, iterations) {
  const key = await crypto.subtle.importKey("raw", password, "PBKDF2", false, ["deriveBits"]);
  return new Uint8Array(await crypto.subtle.deriveBits({ name: "PBKDF2", hash: "SHA-256", salt, iterations }, key, 256));
}

/** @type {number[]} */
const PRIMES = [];
for (let n = 2; PRIMES.length < 64; n++) if (PRIMES.every((prime) => n % prime)) PRIMES.push(n);
const START = Int32Array.from(PRIMES.slice(0, 8), (prime) => (Math.sqrt(prime) % 1) * 2 ** 32);
const ROUNDS = Int32Array.from(PRIMES, (prime) => (Math.cbrt(prime) % 1) * 2 ** 32);
const schedule = new Int32Array(64);

/** @type {(word: number, bits: number) => number} */
const turn = (word, bits) => (word >>> bits) | (word << (32 - bits));

/**
 * SHA-256's step from `state` over one `block`, into the start of `out`.
 * @type {(state: Int32Array, block: Int32Array, out: Int32Array) => Int32Array}
 */
function compress(state, block, out) {
  const w = schedule;
  w.set(block);
  for (let i = 16; i < 64; i++) {
    const x = w[i - 15], y = w[i - 2];
    w[i] = w[i - 16] + (turn(x, 7) ^ turn(x, 18) ^ (x >>> 3)) + w[i - 7] + (turn(y, 17) ^ turn(y, 19) ^ (y >>> 10));
  }
  let a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
  for (let i = 0; i < 64; i++) {
    const first = (h + (turn(e, 6) ^ turn(e, 11) ^ turn(e, 25)) + ((e & f) ^ (~e & g)) + ROUNDS[i] + w[i]) | 0;
    const second = ((turn(a, 2) ^ turn(a, 13) ^ turn(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))) | 0;
    h = g; g = f; f = e; e = (d + first) | 0;
    d = c; c = b; b = a; a = (first + second) | 0;
  }
  out[0] = state[0] + a; out[1] = state[1] + b; out[2] = state[2] + c; out[3] = state[3] + d;
  out[4] = state[4] + e; out[5] = state[5] + f; out[6] = state[6] + g; out[7] = state[7] + h;
  return out;
}

/** @param {ArrayLike<number>} bytes */
function blockOf(bytes) {
  const block = new Int32Array(16);
  for (let i = 0; i < bytes.length; i++) block[i >> 2] |= bytes[i] << (24 - 8 * (i & 3));
  return block;
}

/**
 * The last block of an HMAC's message, which comes after the key's block.
 * @param {Iterable<number>} message
 */
function lastBlock(message) {
  const bytes = [...message];
  const block = blockOf([...bytes, 0x80]);
  block[15] = 8 * (64 + bytes.length);
  return block;
}

/**
 * For a password and a salt that each fit one block.
 * @type {(password: Bytes, salt: Bytes, iterations: number) => Bytes}
 */
function deriveByHand(password, salt, iterations) {
  const keyed = (/** @type {number} */ pad) => compress(START, blockOf(password).map((word) => word ^ pad), new Int32Array(8));
  const [inner, outer] = [keyed(0x36363636), keyed(0x5c5c5c5c)];
  const [first, digest, sum] = [lastBlock([...salt, 0, 0, 0, 1]), lastBlock(new Uint8Array(32)), new Int32Array(8)];
  for (let round = 0; round < iterations; round++) {
    compress(outer, compress(inner, round ? digest : first, digest), digest);
    for (let i = 0; i < 8; i++) sum[i] ^= digest[i];
  }
  return Uint8Array.from({ length: 32 }, (_, i) => sum[i >> 2] >>> (24 - 8 * (i & 3)));
}
