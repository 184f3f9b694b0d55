import { CloudWatchLogsClient } from '@aws-sdk/client-cloudwatch-logs';
import fc from 'fast-check';
import { listen } from '../../cli/serving';
import { sdkConsoleHost } from '../../console/server/sdk-host';
import { listRuns } from '../../console/server/search';
import { callService } from '../../local/aws/service';
import { VirtualClock } from '../../local/dev/virtual-clock';
import { machineArn } from '../../local/sfn/machines';
import { serveInTime } from '../support/app';
import { targetOf } from '../support/operate';

const HOUR = 3600;
const failIf = { type: 'if', condition: '$fails', then: [{ type: 'fail', code: 'No' }] };
const input = { type: 'input', seconds: 'integer?', fails: 'boolean?' };
const source = {
  public: {
    slow: [input, { type: 'wait', for: "{% $string($seconds) & 's' %}" }, failIf],
    quick: [input, failIf],
    terse: { traces: 'failures', steps: [{ type: 'db', action: 'set', input: { pk: 'p', sk: 's' } }] },
  },
};

/** The log is searched back from the real time, so the runs lie before it. */
async function start() {
  const app = await serveInTime(source, { clock: new VirtualClock(Date.now() - 30 * 24 * HOUR * 1000) });
  return { app, host: sdkConsoleHost(app.local.app, targetOf(app), { listen }) };
}

async function allPages(host, filter, size, before = undefined) {
  const { runs, next } = await host.listRuns({ ...filter, before }, size);
  return [...runs.map(({ id }) => id), ...(next ? await allPages(host, filter, size, next) : [])];
}

afterEach(() => jest.restoreAllMocks());

/** Gives the function that tells how many searches of the log there have been, and how many events they have fetched. */
function watchLog() {
  const { mock } = jest.spyOn(CloudWatchLogsClient.prototype, 'send');
  return async () => {
    const pages = await Promise.all(mock.results.map(({ value }) => value));
    return { searches: pages.length, events: pages.flatMap(({ events }) => events).length };
  };
}

test('the local engine lists ended runs by their end, as AWS does', async () => {
  const { app } = await start();
  const ids = [];
  for (const seconds of [300, 9000, 100, 200]) ids.push((await app.call('slow', { seconds })).run);
  await app.advance(HOUR);
  const request = { stateMachineArn: machineArn('app-dev-public-slow-std'), maxResults: 2 };
  const first = await callService(app.engine.stepFunctions, 'ListExecutions', request);
  const rest = await callService(app.engine.stepFunctions, 'ListExecutions', {
    ...request,
    nextToken: first.nextToken,
  });
  expect([...first.executions, ...rest.executions].map(({ name }) => ids.indexOf(name))).toEqual([1, 0, 3, 2]);
});

test('the pages have every run once, in the order in which they began, however long each took', () => {
  const run = fc.record({
    action: fc.constantFrom('slow', 'slow', 'slow', 'quick'),
    seconds: fc.constantFrom(1, 1, 5 * HOUR, 40 * HOUR, 8000 * HOUR, 8000 * HOUR),
    fails: fc.boolean(),
  });
  return fc.assert(
    fc.asyncProperty(fc.array(run, { minLength: 300, maxLength: 300 }), async (planned) => {
      const { app, host } = await start();
      for (const { action, ...given } of planned) {
        await app.call(action, given);
        await app.advance(HOUR);
      }
      const runs = app.runs().filter(({ machine }) => machine.includes('-public-'));
      for (const status of [undefined, 'RUNNING', 'SUCCEEDED', 'FAILED']) {
        const expected = runs.filter((each) => (status ?? each.status) === each.status).map(({ name }) => name);
        expect(await allPages(host, { status }, 20)).toEqual(expected.reverse());
      }
      await app.close();
    }),
    { seed: 1, numRuns: 1, endOnFailure: true },
  );
});

test('a list of failed runs fetches nothing of those that succeeded', async () => {
  const { app, host } = await start();
  const { run } = await app.call('quick', { fails: true });
  for (let count = 0; count < 50; count++) await app.call('quick');
  const read = watchLog();
  expect((await host.listRuns({ status: 'FAILED' }, 10)).runs).toMatchObject([
    { id: run, started: expect.any(Number) },
  ]);
  expect((await read()).events).toBe(1 + app.history(run).length);
});

test('an open page searches the log for an ended Express run only once', async () => {
  const { app, host } = await start();
  const { run } = await app.call('quick');
  const read = watchLog();
  await host.readRun(run);
  const first = await read();
  expect((await host.readRun(run)).summary.status).toBe('SUCCEEDED');
  expect(await read()).toEqual(first);
});

test("a row's writers take one search each, even if they have no trace", async () => {
  const { app, host } = await start();
  for (let count = 0; count < 3; count++) await app.call('terse');
  const read = watchLog();
  const { runs } = await listRuns(host, { pk: 'p', sk: 's' });
  expect([runs.map(({ status }) => status), (await read()).searches]).toEqual([Array(3).fill('UNKNOWN'), 3]);
});
