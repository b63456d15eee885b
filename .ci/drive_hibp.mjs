// Asks a loopback server, through npm's hibp, how often each password was seen.
import assert from 'node:assert';

import { pwnedPassword } from 'hibp';

/** @type {string[]} */
const [baseUrl, ...passwords] = process.argv.slice(2);
assert(baseUrl.startsWith('http://127.0.0.1:'), baseUrl);

for (const password of passwords) {
  /** @type {number} */
  const count = await pwnedPassword(password, { baseUrl });
  assert.equal(await pwnedPassword(password, { baseUrl, addPadding: true }), count);
  console.log(count);
}
