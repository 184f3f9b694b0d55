import { retryRun } from '../../operations/recovery/retry';
import { traceOf } from '../../operations/trace/trace';
import { serveInTime } from '../support/app';
import { http, payingAt } from '../support/outside';
import { gate, onGo, operate, range } from '../support/recovery';
import { log, logOf, undoable } from '../support/steps';

const call = (action, more = {}) => ({ type: 'call', action, ...more });
const sleep = { type: 'wait', for: '1d' };

async function calling(steps, internal, more = {}) {
  const sourceOf = (own) => ({ events: onGo(own), internal, ...more });
  const app = await serveInTime(sourceOf(steps));
  const operations = operate(app);
  return {
    ...app,
    ...operations,
    change: (next) => app.load(sourceOf(next)),
    trace: (id) => operations.using(async (archive) => traceOf(await archive.find(id), archive)),
    async resend(id) {
      const started = await operations.using((archive) => retryRun(archive, id, false, true));
      await app.advance(600);
      return operations.runOf(started.id);
    },
  };
}

test('a retry goes on inside the runs that were called, at any depth and again and again', async () => {
  const app = await calling([log('a'), call('middle'), log('{$result.said}')], {
    middle: [log('b'), call('inner'), gate('third'), { type: 'output', said: '$result.said' }],
    inner: [
      log('c'),
      gate('first'),
      undoable('d'),
      { type: 'try', steps: [log('e')], catch: [] },
      { type: 'output', said: 'f' },
    ],
  });
  const first = await app.go();
  const [inner] = app.runs('internal.inner');
  await expect(app.retry(inner.name)).rejects.toThrow(`rise retry ${first.name} goes on inside it`);
  const second = await app.retry(first.name);
  app.open('first');
  const third = await app.retry(second.name);
  expect((await app.failed()).map(({ id }) => id)).toEqual([third.name]);
  app.open('third');
  expect((await app.retry(third.name)).status).toBe('SUCCEEDED');
  expect([logOf(app), await app.failed()]).toEqual([[...'abcdef'], []]);
  expect((await app.trace(inner.name)).retriedAs).toBe(app.runs('internal.inner')[1].name);
});

test('each item of a loop goes on in its own called run', async () => {
  const each = {
    type: 'each',
    items: '$list',
    item: 'n',
    concurrency: 1,
    steps: [call('inner', { input: { n: '$n' } })],
  };
  const app = await calling([each], {
    inner: [{ type: 'input', n: 'number' }, log('before {$n}'), gate('g{$n}'), log('after {$n}')],
  });
  app.open(...range(30).flatMap((n) => (n === 17 ? [] : `g${n}`)));
  const failed = await app.go({ list: range(30) });
  app.open('g17');
  expect((await app.retry(failed.name)).status).toBe('SUCCEEDED');
  expect(logOf(app)).toEqual(range(30).flatMap((n) => [`before ${n}`, `after ${n}`]));
});

test('a call whose run had done nothing can be mended', async () => {
  const app = await calling([log('a'), call('inner', { input: { n: '$wrong' } })], {
    inner: [{ type: 'input', n: 'number' }, log('{$n}')],
  });
  const failed = await app.go({ wrong: 'x', right: 1 });
  await app.change([log('a'), call('inner', { input: { n: '$right' } })]);
  expect([(await app.retry(failed.name)).status, logOf(app)]).toEqual(['SUCCEEDED', ['a', '1']]);
});

test.each([
  ['has been undone', [undoable('b'), gate('g')], {}, 'Its undo steps have run.', ['a', 'b', 'undo b', 'b']],
  ['is not durable', [log('b'), gate('g')], { public: { other: [call('inner')] } }, 'not durable', ['a', 'b', 'b']],
])('a called run that %s is run again only with --resend', async (_, inner, more, why, logged) => {
  const app = await calling([log('a'), call('inner')], { inner }, more);
  const failed = await app.go();
  app.open('g');
  await expect(app.retry(failed.name)).rejects.toThrow(new RegExp(`${why}.*--resend`));
  expect([(await app.resend(failed.name)).status, logOf(app)]).toEqual(['SUCCEEDED', logged]);
});

test('a call in an undo goes on where its run had failed', async () => {
  const app = await calling([undoable('a', [call('inner')]), gate('never')], {
    inner: [log('b'), gate('g'), log('c')],
  });
  const failed = await app.go();
  app.open('g');
  await app.undo(failed.name);
  expect(logOf(app)).toEqual([...'abc']);
});

describe('a run that is stopped while it waits for another', () => {
  const internal = { middle: [undoable('b'), call('inner', { undo: [log('never')] })], inner: [undoable('c'), sleep] };
  const steps = [undoable('a'), call('middle')];

  test('takes that with it, and nothing is undone or listed until somebody asks', async () => {
    const app = await calling(steps, internal);
    const { name } = await app.go();
    await app.stop(name);
    expect([app.runs('internal.inner')[0].status, logOf(app), await app.failed()]).toEqual(['ABORTED', [...'abc'], []]);
    expect(await app.undo(name)).toMatchObject({ called: [{}, {}], inDoubt: [] });
    expect(logOf(app).slice(3).sort()).toEqual(['undo a', 'undo b', 'undo c']);
  });

  test('is undone with it, once', async () => {
    const app = await calling(steps, internal);
    const { name } = await app.go();
    await app.stopAndUndo(name);
    expect(await app.undo(name)).toEqual({ inDoubt: [] });
    expect([logOf(app).slice(3).sort(), await app.failed()]).toEqual([['undo a', 'undo b', 'undo c'], []]);
  });
});

test('the undo that follows a cut-off run leaves the work of its retry alone', async () => {
  const branches = { a: [call('inner')], b: [{ type: 'wait', for: '5s' }, gate('g')] };
  const app = await calling([{ type: 'parallel', branches }], {
    inner: [{ type: 'wait', for: '10s' }, undoable('b'), sleep],
  });
  await app.emit('t', 'go', {});
  await app.advance(8);
  app.open('g');
  await app.retry(app.runs('events.act')[0].name);
  expect(logOf(app)).toEqual(['b']);
});

test('the two traces link to each other', async () => {
  const app = await calling([call('inner'), call('other', { wait: false })], { inner: [log('a')], other: [log('b')] });
  const { name } = await app.go();
  const called = (await app.trace(name)).steps.flatMap((step) => step.called ?? []);
  expect(called).toEqual(
    ['internal.inner', 'internal.other'].map((action) => ({ action, id: app.runs(action)[0].name })),
  );
  expect((await app.trace(called[1].id)).calledBy).toEqual({ run: name, step: '3 call' });
});

test('the undo of a cut-off run leaves a list that had begun to rise undo, which goes on inside it', async () => {
  const slowly = [log('first half'), { type: 'wait', for: '1h' }, log('second half')];
  const app = await calling([call('inner', { timeout: '1m' })], {
    inner: [undoable('a'), undoable('b', slowly), gate('g')],
  });
  const { name } = await app.go();
  expect(logOf(app)).toEqual(['a', 'b', 'first half', 'undo a']);
  expect((await app.failed()).flatMap(({ failedUndos = [] }) => failedUndos)).toMatchObject([{ step: '2 db set' }]);
  await app.undo(name);
  await app.advance(3600);
  expect(logOf(app).slice(4)).toEqual(['second half']);
});

test("rise undo of a caller pays what its called run's own undo has left", async () => {
  const app = await calling([call('inner')], { inner: [undoable('a', [gate('g'), log('undo a')]), gate('never')] });
  const { name } = await app.go();
  app.open('g');
  await app.undo(name);
  expect(logOf(app)).toEqual(['a', 'undo a']);
});

test('a stop names the call that it has cut off in a called run, though that has no undo', async () => {
  const services = { worker: { function: 'worker', local: () => ({}) } };
  const work = { type: 'lambda', service: 'worker', callback: '1d', input: { token: '$taskToken' } };
  const app = await calling([call('inner')], { inner: [work] }, { config: { services } });
  expect((await app.stopAndUndo((await app.go()).name)).inDoubt).toEqual(['1 lambda of internal.inner']);
});

test("a 5xx under a service's general name is in doubt", async () => {
  const sendMessage = () => {
    throw Object.assign(new Error('Oops (Service: Sqs, Status Code: 500)'), { name: 'SqsException' });
  };
  const allow = [{ actions: ['sqs:SendMessage'], resources: ['*'] }];
  const config = { services: { queue: { aws: 'sqs', allow, local: { sendMessage } } } };
  const app = await calling([{ type: 'aws', service: 'queue', action: 'sendMessage' }], {}, { config });
  const { name } = await app.go();
  expect(await app.failed()).toMatchObject([{ inDoubt: ['2 aws'] }]);
  await expect(app.retry(name)).rejects.toThrow('--resend');
});

test.each([
  ['is stopped while it retries', '1h'],
  ['has failed', '1s'],
])('a called run whose first step %s after a 5xx sends it again under the same key', async (_, delay) => {
  const keys = [];
  let status = 503;
  const local = ({ headers }) => (keys.push(new Headers(headers).get('Key')), { status });
  const served = await serveInTime({
    config: payingAt(local, { idempotencyHeader: 'Key' }),
    events: onGo({ type: 'call', action: 'bill', input: {} }),
    internal: { bill: { durable: true, steps: [http({ method: 'POST', retry: { attempts: 2, delay } })] } },
  });
  const app = operate(served);
  const run = await app.go();
  if (run.status === 'RUNNING') await app.stop(run.name);
  status = 200;
  expect((await app.retry(run.name)).status).toBe('SUCCEEDED');
  expect([keys.length > 1, new Set(keys).size, await app.failed()]).toEqual([true, 1, []]);
});
