import { StopExecutionCommand } from '@aws-sdk/client-sfn';
import fc from 'fast-check';
import { VirtualClock } from '../../local/dev/virtual-clock';
import { NeedsResend } from '../../operations/recovery/refusals';
import { retryRun } from '../../operations/recovery/retry';
import { undoRun } from '../../operations/recovery/undo';
import { appOf, serveInTime } from '../support/app';
import { folderWith } from '../support/folders';
import { commandsFor } from '../support/operate';
import { http, listen, payingAt } from '../support/outside';
import { db, onGo, operate, served } from '../support/recovery';
import { attempt } from '../support/steps';

const charge = http({ method: 'POST', path: '/charges/{$item}', body: { id: '@id' }, timeout: '1s' });
const charges = { type: 'each', items: ['a', 'b', 'c'], steps: [charge] };

/** The last three have their effect, and the run never hears of it. */
const FATES = ['ok', 'ok', 429, 503, 'reset', 'silence', 'kill'];

test.each([undefined, 'Idempotency-Key'])(
  'through every fault and retry, with the header %s, no charge is made twice unseen',
  (idempotencyHeader) =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...FATES), { minLength: 3, maxLength: 5 }), async (planned) => {
        const [fates, made] = [[...planned], []];
        let kill;
        const { url, received } = await listen((request, response) => {
          const fate = fates.shift() ?? 'ok';
          if (typeof fate === 'number') return response.writeHead(fate).end();
          made.push({ url: request.url, isUnheard: fate !== 'ok' });
          if (fate === 'ok') response.end();
          if (fate === 'reset') response.destroy();
          if (fate === 'kill') kill();
        });
        const source = appOf({ config: payingAt(url, { idempotencyHeader }), events: onGo(charges) });
        const options = { clock: new VirtualClock(), dataDir: folderWith() };
        let app = await serveInTime(source, options);
        async function finish() {
          for (;;) {
            const killed = new Promise((resolve) => (kill = () => resolve(true)));
            if (!(await Promise.race([killed, app.engine.settled()]))) break;
            await app.engine.close();
            await app.close();
            app = await serveInTime(source, options);
          }
          return app.runs('events.act').at(-1);
        }

        app.send('t', 'go');
        let run = await finish();
        while (run.status === 'FAILED') {
          const { using, failed } = operate(app);
          const isInDoubt = made.at(-1)?.isUnheard;
          expect((await failed()).map(({ inDoubt }) => inDoubt)).toEqual([isInDoubt ? ['2.1 http'] : undefined]);
          const retrying = using((archive) => retryRun(archive, run.name, false));
          if (isInDoubt) {
            await expect(retrying).rejects.toBeInstanceOf(NeedsResend);
            break;
          }
          // The new run may be killed while the command is still at work.
          const killLater = new Promise((resolve) => (kill = resolve));
          await retrying;
          if (await Promise.race([killLater.then(() => true), app.engine.settled()])) {
            await app.engine.close();
            await app.close();
            app = await serveInTime(source, options);
          }
          run = await finish();
        }

        if (!idempotencyHeader) expect(new Set(made.map((each) => each.url)).size).toBe(made.length);
        else {
          const distinct = (of) => new Set(received.map(of)).size;
          const keyOf = ({ headers }) => headers['idempotency-key'];
          expect([run.status, distinct(keyOf), distinct((each) => `${each.url} ${each.text} ${keyOf(each)}`)]).toEqual([
            'SUCCEEDED',
            3,
            3,
          ]);
        }
        await app.close();
      }),
      { numRuns: 8, seed: 1, endOnFailure: true },
    ),
);

test('--resend sends a call in doubt again, as the same request, and takes it off the list', async () => {
  const { url, received } = await listen((_, response) =>
    received.length === 2 ? response.destroy() : response.end(),
  );
  const app = await served([charges], { config: payingAt(url) });
  const { name } = await app.go();
  const { rise, json } = commandsFor(app);
  expect((await rise('runs', '--failed')).stdout).toContain('The call of step 2.1 http is in doubt.');
  expect(await rise('retry', name)).toMatchObject({ code: 1, stderr: expect.stringContaining('--resend') });
  expect(await json('retry', name, '--resend')).toMatchObject({ status: 'SUCCEEDED' });
  expect([received.map((each) => each.url.at(-1)).join(), received[2].text, await app.failed()]).toEqual([
    'a,b,b,c',
    received[1].text,
    [],
  ]);
});

test('the header stays through rise retry, and is new from the start', async () => {
  const { url, received } = await listen((_, response) => response.writeHead(402).end());
  const app = await served([http({ method: 'POST' })], { config: payingAt(url, { idempotencyHeader: 'Key' }) });
  await app.retry((await app.retry((await app.go()).name)).name, true);
  const [first, second, third] = received.map(({ headers }) => headers.key);
  expect([second === first, third === first]).toEqual([true, false]);
});

test('a call in doubt is listed though a try has caught it, until somebody gives it up', async () => {
  const { url } = await listen((_, response) => response.destroy());
  const app = await served([attempt([http({ method: 'POST' })])], { config: payingAt(url) });
  const { name } = await app.go();
  expect(await app.failed()).toMatchObject([{ id: name, status: 'SUCCEEDED', inDoubt: ['2.1 http'] }]);
  await app.stop(name);
  expect(await app.failed()).toEqual([]);
});

/** Serves steps whose first call gets no answer, and gives their run once that call has been sent. */
async function cutOff(steps) {
  const { url, received } = await listen((_, response) => received.length > 1 && response.end());
  const app = await served(steps, { config: payingAt(url) });
  app.send('t', 'go');
  while (received.length === 0) await new Promise(setImmediate);
  const [{ name, arn }] = app.runs('events.act');
  const stops = {
    'rise stop': () => app.stop(name),
    'a stop from outside': () => app.using(({ sfn }) => sfn.send(new StopExecutionCommand({ executionArn: arn }))),
  };
  return { app, name, stops, received };
}

async function resend(app, name, fromStart = false) {
  await app.using((archive) => retryRun(archive, name, fromStart, true));
  await app.advance(600);
}

const post = http({ method: 'POST' });

test.each(['rise stop', 'a stop from outside'])('a call that %s cuts off is listed until it is resent', async (how) => {
  const { app, name, stops, received } = await cutOff([{ type: 'each', items: ['a'], steps: [post] }]);
  await stops[how]();
  expect(await app.failed()).toMatchObject([{ id: name, status: 'ABORTED', inDoubt: ['2.1 http'] }]);
  await expect(app.retry(name)).rejects.toBeInstanceOf(NeedsResend);
  await resend(app, name);
  expect([received.length, await app.failed()]).toEqual([2, []]);
});

test.each([
  ['resent', (app, name) => resend(app, name)],
  ['resent from the start', (app, name) => resend(app, name, true)],
  ['given up', (app, name) => app.stop(name)],
])('a cut-off call that is %s before anybody has listed it is not listed later', async (_, settle) => {
  const { app, name, stops } = await cutOff([post]);
  await stops['a stop from outside']();
  await settle(app, name);
  expect(await app.failed()).toEqual([]);
});

test('starting over without --resend leaves the first call listed, since the new one is another', async () => {
  const { app, name, stops } = await cutOff([post]);
  await stops['rise stop']();
  expect((await app.retry(name, true)).status).toBe('SUCCEEDED');
  expect(await app.failed()).toMatchObject([{ id: name, inDoubt: ['2 http'] }]);
});

test("a call that the run's own time-out cuts off is listed", async () => {
  const services = { worker: { function: 'f', local: () => null } };
  const app = await served(
    [
      { type: 'wait', for: '300d' },
      { type: 'wait', until: '{% $fromMillis($millis() + 64 * 86400000) %}' },
      { type: 'lambda', service: 'worker', input: { token: '$taskToken' }, callback: '30d' },
    ],
    { config: { services } },
  );
  await app.go();
  await app.advance(367 * 86_400);
  expect(await app.failed()).toMatchObject([{ status: 'TIMED_OUT', inDoubt: ['4 lambda'] }]);
});

test('a call that a failing branch cuts off is listed with its run, until a retry sends it again', async () => {
  const held = [];
  // The second request to arrive lets the branch that asks fail, while the other still waits.
  const { url, received } = await listen((request, response) => {
    if (received.length > 2) return response.end();
    held[request.method === 'GET' ? 0 : 1] = response;
    if (received.length === 2) held[0].writeHead(400).end();
  });
  const branches = { asks: [http()], puts: [http({ method: 'PUT' })] };
  const app = await served([{ type: 'parallel', branches }], { config: payingAt(url) });
  const { name } = await app.go();
  expect(await app.failed()).toMatchObject([{ id: name, error: { step: '2.1 http' }, inDoubt: ['2.2 http'] }]);
  expect([(await app.retry(name)).status, await app.failed()]).toEqual(['SUCCEEDED', []]);
});

test.each([false, true])("rise undo --resend takes an undo's call off the list (from the start: %s)", async (anew) => {
  const { url, received } = await listen((_, response) =>
    received.length === 1 ? response.destroy() : response.end(),
  );
  const write = db('set', { pk: 'a', sk: '$item' }, { undo: [post] });
  const steps = [
    { type: 'each', items: ['a'], steps: [write] },
    { type: 'fail', code: 'No' },
  ];
  const app = await served(steps, { config: payingAt(url) });
  const { name } = await app.go();
  expect(await app.failed()).toMatchObject([{ inDoubt: ['2.1.1 http'] }]);
  await app.using((archive) => undoRun(archive, name, anew, true));
  await app.advance(600);
  expect([received.length, (await app.failed()).map(({ inDoubt }) => inDoubt)]).toEqual([2, [undefined]]);
});

test('a call whose reply ends the run is in doubt, and one whose function throws is not', async () => {
  const binary = await served([post], { config: payingAt(() => ({ body: new Uint8Array([255]) })) });
  const { name } = await binary.go();
  expect(await binary.failed()).toMatchObject([{ inDoubt: ['2 http'] }]);
  await expect(binary.retry(name)).rejects.toBeInstanceOf(NeedsResend);

  const local = () => Promise.reject(Object.assign(new Error('Slow'), { name: 'TimeoutError' }));
  const config = { services: { price: { function: 'f', local } } };
  const throwing = await served([{ type: 'lambda', service: 'price' }], { config });
  const run = await throwing.go();
  expect((await throwing.failed())[0].inDoubt).toBeUndefined();
  expect((await throwing.retry(run.name)).status).toBe('FAILED');
});

describe.each([
  ['an action', (step) => ({ public: { act: { durable: true, steps: [step] } } })],
  [
    'the action that it calls',
    (step) => ({
      public: { act: { durable: true, steps: [{ type: 'call', action: 'pay' }] } },
      internal: { pay: [step] },
    }),
  ],
])('where the first effect of %s is a charge', (_, around) => {
  test.each([500, 503, 599])('the run is listed after a %i', async (status) => {
    const { url } = await listen((_, response) => response.writeHead(status).end());
    const app = await serveInTime({ config: payingAt(url), ...around(http({ method: 'POST' })) });
    const reply = await app.call('act');
    expect(reply.status).toBe(502);
    expect(app.system('run#').filter(({ listing }) => listing === 'failed')).toMatchObject([{ run: reply.run }]);
  });
});

test('a run whose first effect is a charge that is declined is not listed', async () => {
  const { url } = await listen((_, response) => response.writeHead(402).end());
  const app = await serveInTime({
    config: payingAt(url),
    public: { act: { durable: true, steps: [http({ method: 'POST' })] } },
  });
  expect((await app.call('act')).status).toBe(502);
  expect(app.system('run#').map(({ status, listing }) => [status, listing])).toEqual([['FAILED', undefined]]);
});
