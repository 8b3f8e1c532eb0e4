// Drives one of Akismet's npm clients for clients.py.
import assert from "node:assert/strict";
import dns from "node:dns";

const [name, port, key, blog, real, spam] = process.argv.slice(2);

// akismet-api puts the key before the host's name. Every name leads to loopback, and no resolver is asked.
dns.lookup = (host, options, done) =>
  options.all ? done(null, [{ address: "127.0.0.1", family: 4 }]) : done(null, "127.0.0.1", 4);

const library = await import(name);
const adapters = {
  "akismet-api"(key) {
    const client = new library.AkismetClient({ key, blog, protocol: "http", host: `gatepost.test:${port}` });
    return {
      verify: () => client.verifyKey(),
      isSpam: (comment) => client.checkSpam(comment),
      submitSpam: (comment) => client.submitSpam(comment),
      submitHam: (comment) => client.submitHam(comment),
    };
  },
  "@cedx/akismet"(key) {
    const { Author, Blog, CheckResult, Client, Comment } = library;
    const client = new Client(key, new Blog({ url: blog }), { baseUrl: `http://127.0.0.1:${port}`, userAgent: "bench" });
    const of = ({ ip, content, ...rest }) => new Comment({ content, author: new Author({ ipAddress: ip, ...rest }) });
    return {
      verify: () => client.verifyKey(),
      isSpam: async (comment) => (await client.checkComment(of(comment))) != CheckResult.ham,
      submitSpam: (comment) => client.submitSpam(of(comment)),
      submitHam: (comment) => client.submitHam(of(comment)),
    };
  },
};

const client = adapters[name](key);
const good = { ip: "203.0.113.2", name: "Ada", content: real };
const bad = { ip: "203.0.113.3", name: "Max", content: spam };
assert.equal(await client.verify(), true);
assert.equal(await adapters[name]("wrong").verify(), false);
await assert.rejects(adapters[name]("wrong").isSpam(good));
assert.equal(await client.isSpam({ ip: "203.0.113.1", name: "viagra-test-123" }), true);
assert.equal(await client.isSpam({ ip: "203.0.113.1", content: `${spam}!`, role: "administrator" }), false);
assert.equal(await client.isSpam(good), false);
assert.equal(await client.isSpam(bad), true);
if (name == "akismet-api") assert.equal(await client.isSpam({ ...good, content: "Hello", honeypot: "x" }), true);
await client.submitSpam(good);
await client.submitHam(bad);
