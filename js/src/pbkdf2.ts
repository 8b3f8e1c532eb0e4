// PBKDF2-HMAC-SHA-256 for pages without WebCrypto. It takes only what a puzzle needs: a password and a
// salt that each fit one block, and 32 bytes of output.

const primes: number[] = [];
for (let n = 2; primes.length < 64; n++) if (primes.every((prime) => n % prime)) primes.push(n);
const fraction = (root: number) => (root % 1) * 2 ** 32;
const ROUNDS = Int32Array.from(primes, (prime) => fraction(Math.cbrt(prime)));
const START = Int32Array.from(primes.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
const w = new Int32Array(64);

/** SHA-256's compression of the block in the first 16 words of `w`. */
function compress(state: Int32Array, out: Int32Array) {
  for (let i = 16; i < 64; i++) {
    const x = w[i - 15];
    const y = w[i - 2];
    const s0 = ((x >>> 7) | (x << 25)) ^ ((x >>> 18) | (x << 14)) ^ (x >>> 3);
    const s1 = ((y >>> 17) | (y << 15)) ^ ((y >>> 19) | (y << 13)) ^ (y >>> 10);
    w[i] = w[i - 16] + s0 + w[i - 7] + s1;
  }
  let a = state[0], b = state[1], c = state[2], d = state[3];
  let e = state[4], f = state[5], g = state[6], h = state[7];
  for (let i = 0; i < 64; i++) {
    const s1 = ((e >>> 6) | (e << 26)) ^ ((e >>> 11) | (e << 21)) ^ ((e >>> 25) | (e << 7));
    const s0 = ((a >>> 2) | (a << 30)) ^ ((a >>> 13) | (a << 19)) ^ ((a >>> 22) | (a << 10));
    const t1 = (h + s1 + ((e & f) ^ (~e & g)) + ROUNDS[i] + w[i]) | 0;
    const t2 = (s0 + ((a & b) ^ (a & c) ^ (b & c))) | 0;
    h = g; g = f; f = e; e = (d + t1) | 0;
    d = c; c = b; b = a; a = (t1 + t2) | 0;
  }
  out[0] = state[0] + a; out[1] = state[1] + b; out[2] = state[2] + c; out[3] = state[3] + d;
  out[4] = state[4] + e; out[5] = state[5] + f; out[6] = state[6] + g; out[7] = state[7] + h;
  return out;
}

/** `filler` is a word to XOR over the whole block. */
function loadBlock(bytes: ArrayLike<number>, filler: number) {
  w.fill(filler, 0, 16);
  for (let i = 0; i < bytes.length; i++) w[i >> 2] ^= bytes[i] << (24 - 8 * (i & 3));
}

/** Hash `digest` in place, as the rest of a message whose first block left `state`. */
function rehash(state: Int32Array, digest: Int32Array) {
  for (let i = 0; i < 8; i++) {
    w[i] = digest[i];
    w[i + 8] = 0;
  }
  w[8] = 1 << 31;
  w[15] = (64 + 32) * 8;
  compress(state, digest);
}

export function pbkdf2(password: Uint8Array, salt: Uint8Array, iterations: number) {
  const [inner, outer] = [0x36363636, 0x5c5c5c5c].map((pad) => {
    loadBlock(password, pad);
    return compress(START, new Int32Array(8));
  });
  loadBlock([...salt, 0, 0, 0, 1, 0x80], 0);
  w[15] = (64 + salt.length + 4) * 8;
  const digest = compress(inner, new Int32Array(8));
  const sum = new Int32Array(8);
  for (let round = 0; round < iterations; round++) {
    if (round) rehash(inner, digest);
    rehash(outer, digest);
    for (let i = 0; i < 8; i++) sum[i] ^= digest[i];
  }
  return Uint8Array.from({ length: 32 }, (_, i) => sum[i >> 2] >>> (24 - 8 * (i & 3)));
}
