import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startApp } from '../../local/dev/testing';

const DAY = 24 * 60 * 60 * 1000;
const page = readFileSync(join(__dirname, '../../docs/recipes.md'), 'utf8');

let app;
afterEach(() => app?.close());

/** Starts the app under a heading of the page. */
async function start(heading, services = {}) {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
  const module = { exports: {} };
  new Function('module', /^```js\n([^]*?)^```$/m.exec(section)[1])(module);
  app = await startApp(module.exports, { services, now: '2030-01-01T12:00:00Z' });
}

const staff = () => app.as('sam', { groups: ['staff'] });
const statusesOf = async (calls) => (await Promise.all(calls)).map(({ status }) => status).sort();
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const keyOf = ({ headers }) => new Headers(headers).get('Idempotency-Key');

/** The app's clock follows the real one, so this holds that still. */
async function inOneMillisecond(...calls) {
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
  try {
    for (const call of calls) await call();
  } finally {
    clock.mockRestore();
  }
}

/** A payment service that takes one charge for each key. `answer` can replace its reply to a charge that it has taken. */
function bank() {
  const service = {
    charges: new Map(),
    refunded: [],
    declines: false,
    answer: undefined,
    payments(request) {
      const refund = /^\/charges\/(.+)\/refund$/.exec(request.path);
      if (refund) return { body: { count: service.refunded.push(refund[1]) } };
      if (service.declines) return { status: 402 };
      const key = keyOf(request) ?? Symbol();
      if (!service.charges.has(key))
        service.charges.set(key, { id: `ch_${service.charges.size}`, time: app.now(), ...request.body });
      return service.answer?.() ?? { body: service.charges.get(key) };
    },
  };
  return service;
}

describe('Charge and refund', () => {
  let service;
  const buy = (sub) => app.as(sub).call('buy', { seat: '1A' });
  beforeEach(() => start('Charge and refund', { payments: (service = bank()).payments }));

  test('of two who buy one seat at once, the loser is refunded', async () => {
    expect(await statusesOf([buy('ann'), buy('bob')])).toEqual([200, 409]);
    const { holder, charge } = app.row('seats', '1A');
    const charges = [...service.charges.values()];
    expect(charges.find(({ id }) => id === charge).customer).toBe(holder);
    expect(service.refunded).toEqual([charges.find(({ customer }) => customer !== holder).id]);
  });

  test('a declined card takes no seat', async () => {
    service.declines = true;
    expect((await buy('ann')).status).toBe(502);
    expect([app.rows('seats'), service.refunded]).toEqual([[], []]);
  });

  test('a charge that is sent again is taken once', async () => {
    const answers = [{ status: 503 }];
    service.answer = () => answers.shift();
    await buy('ann');
    await app.advance('1m');
    expect(app.calls('payments')).toHaveLength(2);
    expect(service.charges.size).toBe(1);
    expect(app.row('seats', '1A').holder).toBe('ann');
  });

  test('a charge that the service never confirms is not refunded, and its run is listed', async () => {
    service.answer = () => ({ status: 503 });
    const { run } = await buy('ann');
    await app.advance('1h');
    expect([service.refunded, app.rows('seats')]).toEqual([[], []]);
    expect([...service.charges.values()]).toMatchObject([{ reference: run }]);
    expect(app.row('attempts_ann', run).seat).toBe('1A');
    expect(app.failures()).toMatchObject([{ run, code: 'Upstream' }]);
  });
});

describe('A point of no return', () => {
  let status;
  const ann = (action) => app.as('ann').call(action, { id: 'o1' });
  const ship = () => app.emit('warehouse', 'shipped', { id: 'o1' });
  const outcome = () => [app.row('orders', 'o1').status, app.row('stock', 'lamp').left, app.calls('payments').length];
  beforeEach(async () => {
    status = 200;
    await start('A point of no return', { payments: () => ({ status }) });
    app.seed({ pk: 'stock', sk: 'lamp', left: 1 });
    await ann('order');
  });

  test('a shipped order is billed, and cannot be cancelled', async () => {
    await ship();
    expect([(await ann('cancel')).status, outcome(), app.failures()]).toEqual([409, ['shipped', 0, 1], []]);
  });

  test('a charge that fails undoes nothing, and is listed', async () => {
    status = 500;
    await ship();
    expect([outcome(), app.failures()]).toMatchObject([['shipped', 0, 1], [{ action: 'internal.bill' }]]);
  });

  test('a cancelled order gives the lamp back', async () => {
    await ann('cancel');
    await ship();
    expect([outcome(), app.failures()]).toEqual([['cancelled', 1, 0], []]);
  });

  test('a lapse gives the lamp back, and is no failure', async () => {
    await app.advance('8d');
    expect([outcome(), app.failures()]).toEqual([['lapsed', 1, 0], []]);
  });
});

describe('Approval with a reminder', () => {
  let id;
  const decide = (sub, decision, groups = ['approvers']) => app.as(sub, { groups }).call('decide', { id, decision });
  const outcome = () => [app.row('requests', id).status, app.events('reminder').length];
  beforeEach(async () => {
    await start('Approval with a reminder');
    ({ id } = (await app.as('ann').call('ask', { text: 'A desk' })).body);
  });

  test('of two decisions at once one counts, and no reminder follows', async () => {
    const replies = await Promise.all([decide('max', 'approved'), decide('eve', 'rejected')]);
    expect(await statusesOf(replies)).toEqual([200, 409]);
    await app.advance('4d');
    expect(outcome()).toEqual([replies[0].status === 200 ? 'approved' : 'rejected', 0]);
  });

  test('a decision after the reminder does not expire', async () => {
    await app.advance('25h');
    await decide('max', 'approved');
    await app.advance('3d');
    expect([outcome(), app.failures()]).toEqual([['approved', 1], []]);
  });

  test('a request expires after three days, and can then not be decided', async () => {
    await app.advance('71h');
    expect(outcome()).toEqual(['pending', 1]);
    await app.advance('2h');
    expect((await decide('max', 'approved')).status).toBe(409);
    expect(outcome()).toEqual(['expired', 1]);
  });

  test('neither its author nor an outsider can decide', async () => {
    expect(await statusesOf([decide('ann', 'approved'), decide('bob', 'approved', [])])).toEqual([403, 409]);
  });
});

describe('A counter that stays above zero', () => {
  const take = (input, headers = {}) => app.as('ann').call('take', { sku: 'tea', count: 1, ...input }, headers);
  beforeEach(async () => {
    await start('A counter that stays above zero');
    await staff().call('restock', { sku: 'tea', count: 3 });
  });

  test('five callers at once get three items', async () => {
    expect(await statusesOf(times(5, () => take({})))).toEqual([200, 200, 200, 409, 409]);
    expect(app.row('stock', 'tea').left).toBe(0);
  });

  test('too many, a negative count and an unknown item change nothing', async () => {
    expect(await statusesOf([take({ count: 4 }), take({ count: -1 }), take({ sku: 'jam' })])).toEqual([400, 404, 409]);
    expect(app.rows()).toEqual([{ pk: 'stock', sk: 'tea', left: 3 }]);
  });

  test('a repeat with the same key takes once', async () => {
    await take({}, { 'Idempotency-Key': 'k' });
    await take({}, { 'Idempotency-Key': 'k' });
    expect(app.row('stock', 'tea').left).toBe(2);
  });
});

describe('Polling a job', () => {
  /** Renders against a service that gives these answers to the polls, and then says that the job is running. */
  async function render(...answers) {
    const renderer = ({ method }) =>
      method === 'POST' ? { body: { id: 'j1' } } : (answers.shift() ?? { body: { state: 'running' } });
    await start('Polling a job', { renderer });
    const { status, run } = await app.as('ann').call('render', { scene: 'sea' });
    expect(status).toBe(202);
    await app.advance('2h');
    return { ...(await app.as('ann').run(run)), polls: app.calls('renderer').length - 1 };
  }
  const running = { body: { state: 'running' } };

  test('it polls through an outage until the job is done', async () => {
    const ended = await render(running, { status: 503 }, { body: { state: 'done', url: 'sea.png' } });
    expect(ended).toEqual({ status: 'SUCCEEDED', result: { url: 'sea.png' }, polls: 3 });
  });

  test('it stops at a failed job', async () => {
    const ended = await render(running, { body: { state: 'failed' } });
    expect(ended).toMatchObject({ error: { code: 'RenderFailed' }, polls: 2 });
  });

  test('it gives up on a job that never ends', async () => {
    expect(await render()).toMatchObject({ error: { code: 'Timeout' }, polls: 120 });
  });
});

describe('A webhook', () => {
  const event = (id, payment, { type = 'payment_intent.succeeded', customer = 'cus_1' } = {}) => ({
    id,
    type,
    data: { object: { id: payment, customer, amount_received: 500 } },
  });
  const deliver = (...given) => app.call('stripe', event(...given));
  beforeEach(() => start('A webhook'));

  test('each payment counts once, however it is repeated', async () => {
    const first = [deliver('e1', 'pi_1'), deliver('e2', 'pi_1'), deliver('e3', 'pi_2')];
    expect(await statusesOf(first)).toEqual([200, 200, 200]);
    expect((await deliver('e1', 'pi_1')).body).toEqual({ duplicate: true });
    await app.advance('40d');
    expect((await deliver('e1', 'pi_1')).body).toEqual({ received: true });
    expect(app.row('balances', 'cus_1').cents).toBe(1000);
  });

  test('other events, payments without a customer and bad signatures change nothing', async () => {
    const replies = [
      deliver('e1', 'pi_1', { type: 'payment_intent.created' }),
      deliver('e2', 'pi_2', { customer: null }),
      app.call('stripe', event('e3', 'pi_3'), { 'Stripe-Signature': 't=1,v1=00' }),
    ];
    expect(await statusesOf(replies)).toEqual([200, 200, 401]);
    expect(app.rows()).toEqual([]);
  });
});

describe('Debounce', () => {
  const save = (sub, text) => app.as(sub).call('save', { text });
  const settled = () => app.events('draftSettled').map(({ detail }) => `${detail.author} ${detail.text}`);
  beforeEach(() => start('Debounce'));

  test("a save puts off its own author's event, and nobody else's", async () => {
    await Promise.all([save('ann', 'a'), save('bob', 'b')]);
    await app.advance('4m');
    await save('ann', 'ab');
    await app.advance('4m');
    expect(settled()).toEqual(['bob b']);
    await app.advance('2m');
    expect(settled()).toEqual(['bob b', 'ann ab']);
  });

  test('saves in one millisecond give one event', async () => {
    await inOneMillisecond(...times(2, (index) => () => save('ann', `v${index}`)));
    await app.advance('1h');
    expect(settled()).toEqual(['ann v1']);
  });

  test('saves that race give one event, with the text that was kept', async () => {
    await Promise.all(times(4, (index) => save('ann', `v${index}`)));
    await app.advance('1h');
    expect(settled()).toEqual([`ann ${app.row('drafts', 'ann').text}`]);
  });
});

describe('A subscription that renews for years', () => {
  let service, began;
  const call = (action) => app.as('ann').call(action);
  const chargedOnDays = () => [...service.charges.values()].map(({ time }) => Math.floor((time - began) / DAY));
  beforeEach(async () => {
    await start('A subscription that renews for years', { payments: (service = bank()).payments });
    began = app.now();
  });

  test('two calls at once start one subscription, which renews for four years until it is cancelled', async () => {
    expect(await statusesOf([call('subscribe'), call('subscribe')])).toEqual([200, 409]);
    await app.advance(1461 * DAY);
    await call('cancel');
    await app.advance('90d');
    expect(chargedOnDays()).toEqual(times(49, (period) => period * 30));
    expect([...service.charges.values()].at(-1)).toMatchObject({ customer: 'ann', cents: 900 });
    expect(app.failures()).toEqual([]);
  });

  test('subscribing again ends the old runs', async () => {
    await call('subscribe');
    await app.advance('10d');
    await call('cancel');
    await call('subscribe');
    await app.advance('65d');
    expect(chargedOnDays()).toEqual([0, 10, 40, 70]);
  });

  test('a declined card ends it', async () => {
    await call('subscribe');
    await app.advance('1d');
    service.declines = true;
    await app.advance('100d');
    expect([app.calls('payments').length, app.rows(), app.failures()]).toEqual([2, [], []]);
  });

  test('a long outage charges once, and leaves a failed run to retry', async () => {
    service.answer = () => ({ status: 503 });
    await call('subscribe');
    await app.advance('100d');
    expect(chargedOnDays()).toEqual([0]);
    expect(app.failures()).toMatchObject([{ action: 'internal.renew', code: 'Upstream' }]);
  });
});

test('Newest-first keys: pages neither lose nor repeat a post, while more arrive', async () => {
  await start('Newest-first keys');
  const ann = app.as('ann');
  for (let second = 0; second < 11; second++) {
    const post = () => ann.call('post', { text: `${second}` });
    await inOneMillisecond(post, post);
    await app.advance('1s');
  }
  const first = await ann.call('listPosts');
  await ann.call('post', { text: 'late' });
  const second = await ann.call('listPosts', { cursor: first.headers['rise-cursor'] });
  expect(first.body).toHaveLength(20);
  expect([...first.body, ...second.body].map(({ text }) => text)).toEqual(
    times(22, (n) => `${10 - Math.floor(n / 2)}`),
  );
  expect((await app.as('bob').call('listPosts')).body).toEqual([]);
});

test("pk2 and pk3: a ticket is closed once, and leaves the open list but not its author's", async () => {
  await start('pk2 and pk3');
  const titles = async (caller, action) => (await caller.call(action)).body.map(({ title }) => title).sort();
  const { sk } = (await app.as('ann').call('openTicket', { title: 'Door' })).body;
  await app.as('bob').call('openTicket', { title: 'Lamp' });
  expect(await titles(staff(), 'listOpen')).toEqual(['Door', 'Lamp']);

  const closers = [staff(), staff(), app.as('bob')];
  expect(await statusesOf(closers.map((caller) => caller.call('closeTicket', { sk })))).toEqual([200, 403, 409]);
  expect(await titles(staff(), 'listOpen')).toEqual(['Lamp']);
  expect(await titles(app.as('ann'), 'listMine')).toEqual(['Door']);
});

test('A view from the journal: each day sums its sales and refunds, and a repeated receipt counts once', async () => {
  await start('A view from the journal');
  const sell = (receipt, cents) => staff().call('recordSale', { receipt, cents });
  const sales = [sell('r1', 100), sell('r1', 100), sell('r2', 250), sell('r3', 50)];
  expect(await statusesOf(sales)).toEqual([200, 200, 200, 409]);
  await app.advance('1d');
  await sell('r1-refund', -100);
  expect((await staff().call('listDays')).body).toEqual([
    { pk: 'days', sk: '2030-01-01', cents: 400 },
    { pk: 'days', sk: '2030-01-02', cents: -100 },
  ]);
});
