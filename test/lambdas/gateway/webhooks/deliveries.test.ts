import { serveInTime } from '../../../support/app';
import { eventually } from '../../../support/cli';
import { commandsFor } from '../../../support/operate';
import { post, SECRET, signed, webhookOf } from '../../../support/senders';

process.env.HOOK_SECRET = SECRET;
const DAY = 86_400;

const write = { type: 'db', action: 'set', input: { pk: 'rows', sk: '@id' } };
const refuse = { type: 'fail', code: 'No' };
const wait = { type: 'wait', for: '40d' };
const sourceOf = (steps, { scheme = 'stripe', durable = false } = {}) => {
  const action = { webhook: webhookOf(scheme), durable, steps };
  return { public: { hook: action, other: action } };
};

async function start(steps, { scheme = 'stripe', durable = false, ...options } = {}) {
  const app = await serveInTime(sourceOf(steps, { scheme, durable }), options);
  async function send({ body = '{"id": "evt_1"}', id = 'msg_1', to = 'hook' } = {}) {
    return post(app, to, body, await signed(scheme, body, { id, time: app.clock.now() }));
  }
  const runs = () => app.runs('public.hook');
  return { app, send, runs, mend: (next) => app.load(sourceOf(next, { scheme, durable })) };
}

test.each([
  ['stripe', { body: '{"id": "evt_1", "pending_webhooks": 2}' }, { body: '{"id": "evt_2"}' }],
  ['github', { id: 'msg_2' }, { body: '{"id": "evt_1" }' }],
  ['standard', { body: '{}' }, { id: 'msg_2' }],
])('a %s delivery is known by what is signed, for one action', async (scheme, same, different) => {
  const { app, send } = await start([write], { scheme });
  const { run } = await send();
  expect(await send(same)).toMatchObject({ status: 200, body: { duplicate: true }, run });
  await send(different);
  await send({ to: 'other' });
  expect(app.rows()).toHaveLength(3);
  expect(app.system('delivery#').map(({ v }) => v)).toEqual([1, 1, 1]);
});

describe.each([false, true])('with durable: %s', (durable) => {
  test('a success is remembered for 30 days', async () => {
    const { app, send } = await start([write], { durable });
    for (const [days, rows] of [
      [0, 1],
      [29.9, 1],
      [0.2, 2],
      [1, 2],
    ]) {
      await app.advance(days * DAY);
      expect([(await send()).status, app.rows().length]).toEqual([200, rows]);
    }
  });

  test('one that failed runs again, until it has succeeded', async () => {
    const { send, mend, runs } = await start([refuse], { durable });
    expect([(await send()).status, (await send()).status]).toEqual([422, 422]);
    mend([write]);
    expect([(await send()).status, (await send()).body]).toEqual([200, { duplicate: true }]);
    expect(runs()).toHaveLength(3);
  });

  test.each(['new', 'failed'])('of many copies of a %s delivery at once, one runs', async (kind) => {
    let release;
    let held = undefined;
    const task = (_, perform) => (held ? held.then(perform) : perform());
    const { app, send, mend } = await start([refuse], { durable, faults: { task } });
    if (kind === 'failed') await send();
    mend([write]);
    held = new Promise((resolve) => (release = resolve));
    const statuses = [];
    const all = Array.from({ length: 8 }, async () => statuses.push((await send()).status));
    await eventually(() => expect(statuses).toEqual(Array(7).fill(409)));
    release();
    await Promise.all(all);
    expect([statuses[7], app.rows().length]).toEqual([200, 1]);
  });

  test('it is free again if no run started', async () => {
    const { app, send, mend } = await start([write], { durable });
    app.engine.executions.machines.remove(app.local.app.actions[0].name);
    expect((await send()).status).toBe(500);
    mend([write]);
    expect([(await send()).status, app.rows().length]).toEqual([200, 1]);
  });

  test('a claim whose gateway died before the start holds for a minute', async () => {
    const { app, send, runs } = await start([write], { durable });
    await send();
    const [{ pk, kind, leasedUntil }] = app.system('delivery#');
    const Item = { pk: { S: pk }, sk: { S: 'delivery' }, run: { S: 'lost' }, kind: { S: kind } };
    const TableName = app.local.app.names.systemTable;
    app.dynamo('PutItem', { TableName, Item: { ...Item, leasedUntil: { N: String(leasedUntil) } } });
    expect((await send()).status).toBe(409);
    await app.advance(61);
    const { status, run } = await send();
    expect([status, run === 'lost', runs().length]).toEqual([200, durable, 2]);
  });
});

test('a private action runs once too', async () => {
  const { app, send } = await start([{ type: 'input', id: { type: 'string', secret: true } }, write]);
  expect([(await send()).status, (await send()).status, app.rows().length]).toEqual([200, 200, 1]);
  expect(JSON.stringify(app.system(''))).not.toContain('evt_1');
});

test('a run that waits keeps its delivery, and the 30 days begin at its end', async () => {
  const { app, send, runs } = await start([wait, write]);
  const { run } = await send();
  await app.advance(35 * DAY);
  expect(await send()).toMatchObject({ status: 202, run, headers: { location: `/runs/${run}` } });
  await app.advance(30 * DAY);
  expect(await send()).toMatchObject({ status: 200, body: { duplicate: true } });
  expect(runs()).toHaveLength(1);
});

test('a durable run whose row is lost is not started twice', async () => {
  const { app, send, runs } = await start([write], { durable: true });
  const { run } = await send();
  const Key = { pk: { S: `run#${run}` }, sk: { S: 'run' } };
  app.dynamo('DeleteItem', { TableName: app.local.app.names.systemTable, Key });
  await app.advance(61);
  let reply;
  void send().then((given) => (reply = given));
  // The gateway looks for the row for 25 seconds.
  await eventually(async () => (await app.advance(2), expect(reply).toBeDefined()));
  expect([reply.status, runs().length]).toEqual([202, 1]);
});

describe('after a durable run has failed behind its 202', () => {
  async function failed(first = []) {
    const started = await start([...first, wait, refuse]);
    const { run } = await started.send();
    await started.app.advance(40 * DAY + 60);
    started.mend([write, wait]);
    return { ...started, run, ...commandsFor(started.app) };
  }

  test('rise retry counts for the delivery', async () => {
    const { app, send, run, rise } = await failed();
    expect((await rise('retry', run, '--from-start')).code).toBe(0);
    expect((await send()).status).toBe(202);
    await app.advance(41 * DAY);
    expect([(await send()).body, app.rows().length]).toEqual([{ duplicate: true }, 1]);
  });

  test('a repeat counts as its retry', async () => {
    const { app, send, run, rise, json } = await failed([{ ...write, undo: [write] }]);
    const second = await send();
    expect([second.status, app.rows().length]).toEqual([202, 3]);
    expect((await rise('retry', run, '--from-start')).stderr).toContain(`has been retried, as ${second.run}`);
    expect(await json('runs', '--failed')).toEqual([]);
  });

  test('a run that is listed as owing an undo keeps its delivery for an hour, and stays on the list', async () => {
    const { app, send, run, json } = await failed();
    const [{ execution }] = app.system(`run#${run}`);
    const Item = { pk: { S: `undo#${run}` }, sk: { S: 'owing' }, execution: { S: execution }, listing: { S: 'owing' } };
    app.dynamo('PutItem', { TableName: app.local.app.names.systemTable, Item });
    expect((await send()).status).toBe(409);
    await app.advance(3600);
    expect((await send()).status).toBe(202);
    expect(await json('runs', '--failed')).toMatchObject([{ id: run }]);
  });

  test('a run whose undo failed stays on the list', async () => {
    const { send, run, json } = await failed([{ ...write, undo: [refuse] }]);
    expect((await send()).status).toBe(202);
    expect(await json('runs', '--failed')).toMatchObject([{ id: run }]);
  });
});

test('a stopped run gives its delivery up', async () => {
  const { app, send, runs } = await start([{ ...write, undo: [write] }, wait]);
  const { run } = await send();
  expect((await commandsFor(app).rise('stop', run)).code).toBe(0);
  await app.advance(1);
  expect([(await send()).status, runs().length]).toEqual([202, 2]);
});
