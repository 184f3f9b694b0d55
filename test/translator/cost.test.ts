import { join } from 'node:path';
import { costOf, costOfRouter } from '../../translator/cost';
import { folderWith } from '../support/folders';
import { appOf, serveInTime } from '../support/app';
import { rise, riseJson, ROOT } from '../support/cli';

const createPost = [
  { type: 'input', content: 'string' },
  { type: 'add', pk: 'my-notes', sk: 'note_@id' },
  { type: 'db', action: 'set' },
];
const loop = { type: 'each', items: '$items', steps: [{ type: 'db', action: 'list', input: { pk: 'p' } }] };

test.each([
  ['createPost without the journal', 3, createPost, { journal: false }],
  ['createPost', 4, createPost, {}],
  ['a durable createPost', 6, { durable: true, steps: createPost }, {}],
  ['a loop over one item', 7, [{ type: 'input', items: 'array' }, loop], {}],
  ['a durable loop over one item', 10, { durable: true, steps: [{ type: 'input', items: 'array' }, loop] }, {}],
  [
    'a reply and then a wait',
    6,
    [
      { type: 'output', a: 1 },
      { type: 'wait', for: '1s' },
    ],
    {},
  ],
])('%s enters %i states, as the estimate says', async (_, states, act, config) => {
  const app = await serveInTime({ config, public: { act } });
  const { run } = await app.call('act', { content: 'hi', items: [1] });
  await app.advance(2);
  const awsCalls = app.history(run).filter(({ type }) => type === 'TaskScheduled').length;
  expect([app.entered(run).length, costOf(app.local.app.actions[0])]).toMatchObject([states, { states, awsCalls }]);
});

test('the price follows from the states and the calls', () => {
  const [express, standard] = appOf({ api: { a: createPost, b: { durable: true, steps: createPost } } }).actions.map(
    costOf,
  );
  // A transaction of two parts. Then also eight transitions, the reply's row, and two looks at it.
  expect(express.parts).toMatchObject({ stepFunctions: 1.1, dynamoDb: 2.5 });
  expect(standard.parts).toMatchObject({ stepFunctions: 200, dynamoDb: 3.38, logs: 0 });
});

test("a schedule with a timezone costs Scheduler's dollar more", () => {
  const schedule = { type: 'schedule', cron: '0 9 * * ? *' };
  const events = { plain: [schedule], zoned: [{ ...schedule, timezone: 'Europe/Berlin' }] };
  expect(appOf({ events }).actions.map((action) => costOf(action).parts.other)).toEqual([0, 1]);
});

describe('a call to a service', () => {
  const allow = [{ actions: ['dynamodb:*'], resources: ['*'] }];
  const services = {
    pay: { url: 'https://pay.example' },
    price: { function: 'f' },
    theirs: { aws: 'dynamodb', allow },
  };
  const steps = {
    http: { type: 'http', service: 'pay' },
    lambda: { type: 'lambda', service: 'price' },
    aws: { type: 'aws', service: 'theirs', action: 'putItem' },
  };
  const priced = (act) => costOf(appOf({ config: { services }, public: { act } }).actions[0]);

  test('costs the time of an Express run and of its gateway, and only a function costs a request more', () => {
    // A run of 0.325 s is billed as 0.4 s at 64 MB. The gateway is $1.20, and 0.35 s at 512 MB.
    const parts = { stepFunctions: 1.42, dynamoDb: 0, other: 3.53 };
    expect(Object.values(steps).map((step) => priced([step]))).toMatchObject([
      { outsideCalls: 1, parts },
      { outsideCalls: 1, parts: { ...parts, other: 3.73 } },
      { outsideCalls: 1, dynamoCalls: 0, parts },
    ]);
  });

  test('is one transition of a durable run, and a callback costs the same however long it takes', () => {
    const [one, two] = [[steps.http], [steps.http, steps.http]].map((list) => priced({ durable: true, steps: list }));
    expect(two.parts.stepFunctions - one.parts.stepFunctions).toBe(25);

    const waiting = (callback) => [{ ...steps.lambda, input: { token: '$taskToken' }, callback }];
    expect(priced(waiting('300d'))).toEqual(priced(waiting('1m')));
    // The gateway, its time for three Tasks, and the function's request.
    expect(priced(waiting('1m'))).toMatchObject({ awsCalls: 3, outsideCalls: 1, parts: { other: 2.07 } });
  });

  test('has what is left out in the small print', async () => {
    const { stdout } = await rise(join(ROOT, 'examples/checkout'), 'check', '--cost');
    expect(stdout).toContain('It leaves out what the services charge');
  });
});

test('check --cost prints each action, and the rates with their date', async () => {
  const dir = join(ROOT, 'examples/notes');
  expect((await rise(dir, 'check', '--cost')).stdout).toMatch(
    /api\.createPost +express +4 +1 +\$\d[^]*Rates of \d{4}-\d\d/,
  );
  expect((await riseJson(dir, 'check', '--cost')).actions).toHaveLength(4);
});

test("a router's price is that of the states which it enters to wake one run", async () => {
  const source = { public: { act: [{ type: 'wait-for', source: 't', event: 'go', match: { n: 1 }, timeout: '1d' }] } };
  const app = await serveInTime(source);
  await app.call('act');
  await app.engine.settled();
  await app.emit('t', 'go', { n: 1 });
  const router = app.local.app.machines.find(({ id }) => id.includes('route'));
  const [{ name }] = app.runs(router.id);
  // Four writes and a read add $2.63.
  const dollars = (app.entered(name).length + 2) * 25 + 3;
  expect(costOfRouter(router)).toBe(dollars);
  const dir = folderWith({ 'rise.js': `module.exports = ${JSON.stringify(source)}` });
  expect((await rise(dir, 'check', '--cost')).stdout).toContain(`runs a router. That adds $${dollars} `);
});
