import { undoRun } from '../../operations/recovery/undo';
import { serveInTime } from '../support/app';
import { FAULTS } from '../support/faults';
import { commandsFor } from '../support/operate';
import { db, deny, gate, operate, range, served } from '../support/recovery';
import { attempt, fail, log, logOf, undoable } from '../support/steps';

const sleep = { type: 'wait', for: '1d' };
const held = (sk) => db('set', { pk: 'held', sk }, { undo: [db('remove')] });
const notesOf = (app) => app.system('undo#').filter(({ sk }) => sk !== 'control');

/** No state can catch this in a Pass. */
const OVERSIZED = [
  { type: 'input', text: 'string' },
  { type: 'add', a: '$text', b: '$text', c: '$text' },
];
const TEXT = { text: 'x'.repeat(90_000) };

test('a run that succeeds, or is undone, is not left on any list', async () => {
  const app = await served([undoable('a'), gate('g')]);
  await app.stop((await app.go()).name);
  expect(notesOf(app)).toEqual([]);
  app.open('g');
  await app.go();
  expect([app.system('undo#').filter(({ listing }) => listing), await app.failed()]).toEqual([[], []]);
});

describe('a run that dies where nothing can catch', () => {
  const steps = [undoable('a'), { type: 'each', items: [1, 2], steps: [undoable('{$item}')] }, OVERSIZED];
  const UNDONE = ['a', '1', '2', 'undo 2', 'undo 1', 'undo a'];

  test('is undone by another, keeps its error, and is retried only from the start', async () => {
    const app = await served(steps);
    await app.go(TEXT);
    const [run, undoing] = app.runs('events.act');
    expect([logOf(app), undoing.status, notesOf(app)]).toEqual([UNDONE, 'SUCCEEDED', []]);
    expect(await app.failed()).toMatchObject([{ id: run.name, error: { code: 'TooLarge' }, owesUndo: undefined }]);
    await expect(app.retry(run.name)).rejects.toThrow('Its undo steps have run.');
    expect((await app.undo(run.name)).run).toBeUndefined();
  });

  test('is found if the status event is lost, and rise undo pays', async () => {
    const task = (call, perform) => (call.run.machine.includes('close-run') ? {} : perform());
    const app = await served(steps, { faults: { task } });
    const { name } = await app.go(TEXT);
    const { rise, json } = commandsFor(app);
    expect(await json('runs', '--failed')).toMatchObject([{ id: name, status: 'FAILED', owesUndo: true }]);
    expect((await rise('runs', '--failed')).stdout).toContain('It still owes its undo.');
    await expect(app.retry(name)).rejects.toThrow(`so first run rise undo ${name}`);

    expect(await rise('undo', name)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Everything is undone.'),
    });
    expect(logOf(app)).toEqual(UNDONE);
    expect(await app.failed()).toMatchObject([{ id: name, error: { code: 'TooLarge' }, owesUndo: undefined }]);
    expect(await rise('undo', name)).toMatchObject({ code: 1, stderr: expect.stringContaining('owes no undo') });
  });
});

test('a run whose history fills up with retries is undone', async () => {
  const task = (call, perform) =>
    call.state === '3.1 db get' && ++calls % 99 > 0 ? FAULTS['error after the effect'](call, perform) : perform();
  let calls = 0;
  const stubborn = db('get', { pk: 'p', sk: 's' }, { retry: { attempts: 100, backoff: 1 } });
  const app = await served([undoable('a'), { type: 'each', items: range(100), steps: [stubborn] }], {
    faults: { task },
  });
  await app.go();
  await app.advance(86_400);
  expect([logOf(app), await app.failed()]).toMatchObject([
    ['a', 'undo a'],
    [{ error: { code: 'TooLarge', message: expect.stringContaining('25,000') } }],
  ]);
});

test("a run is undone at its own time-out, in its caller's name", async () => {
  const steps = [undoable('a', [log('undone by {!sub}')]), { type: 'repeat', steps: [], until: false, every: '100d' }];
  const served = await serveInTime({ api: { act: steps } });
  const app = { ...served, ...operate(served) };
  const { run } = await app.call('act', {}, await app.token('ann'));
  await app.advance(366 * 86_400 - 3600);
  expect([app.runOf(run).status, logOf(app)]).toEqual(['TIMED_OUT', ['a', 'undone by ann']]);
});

describe('stop --undo', () => {
  test('ends a waiting run and undoes it once, on a definition that has gained a step', async () => {
    const app = await served([undoable('a'), undoable('b'), sleep]);
    const { name } = await app.go();
    await app.change([undoable('new'), undoable('a'), undoable('b', [log('mended b')]), sleep]);
    const { json } = commandsFor(app);
    expect(await json('stop', name, '--undo')).toMatchObject({
      id: name,
      outcome: 'stopped',
      undo: { status: 'SUCCEEDED' },
      inDoubt: [],
    });
    expect(await json('stop', name, '--undo')).toEqual({ id: name, outcome: 'ended', undoes: name, inDoubt: [] });
    expect([logOf(app), app.runOf(name).status, await app.failed()]).toEqual([
      ['a', 'b', 'mended b', 'undo a'],
      'ABORTED',
      [],
    ]);
  });

  test('undoes a step whose note was still on its way, and names one whose call was', async () => {
    const hang = () => new Promise(() => undefined);
    const isCaught = ({ state, run }) =>
      !run.name.startsWith('undo-') && /^2\.1 .*note undo$|^2\.2 db set$/.test(state);
    const task = (call, perform) =>
      !isCaught(call) ? perform() : call.state.endsWith('undo') ? hang() : (perform(), hang());
    const app = await served([{ type: 'parallel', branches: { a: [held('a')], b: [held('b')] } }], {
      faults: { task },
    });
    app.send('t', 'go');
    while (app.rowsOf('held').length < 2) await new Promise(setImmediate);
    const { inDoubt } = await app.stopAndUndo(app.runs('events.act')[0].name);
    expect([inDoubt, app.rowsOf('held')]).toEqual([['2.2 db set'], [{ pk: 'held', sk: 'b' }]]);
  });

  test('a plain stop undoes nothing and lists nothing, and rise undo can follow', async () => {
    const app = await served([undoable('a'), sleep]);
    const { name } = await app.go();
    await expect(app.undo(name)).rejects.toThrow('is still running');
    await app.stop(name);
    expect([logOf(app), await app.failed()]).toEqual([['a'], []]);
    const both = await app.using((archive) => Promise.all(range(2).map(() => undoRun(archive, name))));
    await app.advance(1);
    expect([both[0].run.id, logOf(app)]).toEqual([both[1].run.id, ['a', 'undo a']]);
  });
});

describe('an undo that has failed', () => {
  const stuck = (name) => undoable(name, [log(`refund ${name}`), gate('g'), log(`tell ${name}`)]);

  test('is listed, and goes on at its failed step without the others being run again', async () => {
    const app = await served([undoable('a'), { type: 'each', items: ['b', 'c'], steps: [stuck('{$item}')] }, fail()]);
    const { name } = await app.go();
    expect(await app.failed()).toMatchObject([
      { id: name, error: { code: 'Refused' }, failedUndos: [{ code: 'NotFound' }, { code: 'NotFound' }] },
    ]);
    const { rise } = commandsFor(app);
    expect(await rise('undo', name)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/An undo failed: NotFound[^]*still owed/),
    });
    const [again] = await app.failed();
    await expect(app.retry(again.id)).rejects.toThrow(`Go on with rise undo ${name}`);

    app.open('g');
    await app.undo(again.id);
    expect(logOf(app).join()).toBe('a,b,c,refund c,refund b,undo a,tell c,tell b');
    expect((await app.failed()).map(({ id, failedUndos }) => [id, failedUndos])).toEqual([[name, undefined]]);
  });

  test('is not resumed in a list whose finished steps have changed', async () => {
    const app = await served([stuck('a'), fail()]);
    const { name } = await app.go();
    await app.change([undoable('a', [db('set', { pk: 'other', sk: 's' }), log('last')]), fail()]);
    await expect(app.undo(name)).rejects.toThrow('The steps before step 2.2 have changed');
    await app.undo(name, true);
    expect([logOf(app).join(), app.rowsOf('other').length]).toEqual(['a,refund a,last', 1]);
  });

  test('inside a try is all that a run which has succeeded owes', async () => {
    const app = await served([undoable('kept'), attempt([stuck('a'), fail()])]);
    const { name, status } = await app.go();
    app.open('g');
    await app.undo(name);
    expect([status, logOf(app).join(), await app.failed()]).toEqual(['SUCCEEDED', 'kept,a,refund a,tell a', []]);
  });

  test('inside a try does not keep its open run from being stopped', async () => {
    const app = await served([attempt([stuck('a'), fail()]), sleep]);
    const { name } = await app.go();
    expect([await app.stop(name), app.runOf(name).status, await app.stop(name)]).toEqual([
      'stopped',
      'ABORTED',
      'dismissed',
    ]);
  });

  test('stays owed if the action has lost its step', async () => {
    const app = await served([undoable('a'), sleep]);
    const { name } = await app.go();
    await app.change([undoable('b'), sleep]);
    await app.stopAndUndo(name);
    expect([logOf(app), await app.failed()]).toMatchObject([
      ['a'],
      [{ failedUndos: [{ step: '2 db set', code: 'Conflict' }] }],
    ]);
    await app.change([undoable('a'), sleep]);
    await app.undo(name);
    expect(logOf(app)).toEqual(['a', 'undo a']);
  });
});

test.each(['note undo', 'forget undo'])('if %s fails, rise undo still runs each undo once', async (purpose) => {
  let isDown = true;
  const task = (call, perform) =>
    isDown && call.state.endsWith(purpose) && logOf(app).includes('b') ? deny() : perform();
  const app = await served([undoable('a'), undoable('b'), fail()], { faults: { task } });
  const { name } = await app.go();
  isDown = false;
  expect(await app.failed()).toMatchObject([{ id: name }]);
  await app.undo(name);
  expect([logOf(app).sort(), (await app.undo(name)).run]).toEqual([['a', 'b', 'undo a', 'undo b'], undefined]);
});

test('a run that is not durable, or has gone on in a retry, is refused', async () => {
  const express = await serveInTime({ public: { act: [undoable('a'), fail()] } });
  await expect(operate(express).undo((await express.call('act')).run)).rejects.toThrow('it is not durable');
  const app = await served([gate('g'), undoable('a'), sleep]);
  const { name } = await app.go();
  app.open('g');
  const retried = await app.retry(name);
  await expect(app.undo(name)).rejects.toThrow(`it has been retried, as ${retried.name}`);
  await app.stopAndUndo(retried.name);
  expect(logOf(app)).toEqual(['a', 'undo a']);
});

test.each([
  ['is declared', [{ type: 'input', all: 'array' }]],
  ["is just in the event's detail", []],
])('a large array that %s, and that the undo does not read, is left out of its note', async (_, declare) => {
  const app = await served([declare, held('a'), fail()]);
  const { error } = await app.go({ all: range(400).map(() => '"'.repeat(200)) });
  expect([error, app.rows()]).toEqual(['Refused', []]);
});

test('a mended undo in a loop gets an outer number, and is refused an object that was not kept', async () => {
  const steps = (text) => [
    { type: 'add', price: 5, order: { id: 'a' } },
    { type: 'each', items: [1], steps: [undoable('a', [log(text)])] },
    sleep,
  ];
  const app = await served(steps('undo'));
  const { name } = await app.go();
  await app.stop(name);
  await app.change(steps('{$order.id}'));
  await expect(app.undo(name)).rejects.toThrow('The undo of step 3.1 db set now reads $order');
  await app.change(steps('refund {$price}'));
  await app.undo(name);
  expect(logOf(app)).toEqual(['a', 'refund 5']);
});

test.each([
  [
    'with their own add',
    (sk) => [{ type: 'add', pk: 'held', sk }, db('create', undefined, { undo: [db('remove', { pk: 'held', sk })] })],
    ['coupon'],
  ],
  [
    'altogether',
    (sk) => [
      { type: 'add', sk },
      db('create', { pk: 'held', sk: '$sk' }, { undo: [db('remove', { pk: 'held', sk })] }),
    ],
    ['charge', 'coupon', 'seat'],
  ],
])('steps that are alike %s are not taken for one that is added', async (_, take, left) => {
  const app = await served([take('seat'), take('charge'), sleep]);
  app.put({ pk: { S: 'held' }, sk: { S: 'coupon' } });
  const { name } = await app.go();
  await app.change([take('coupon'), take('seat'), take('charge'), sleep]);
  await app.stopAndUndo(name);
  expect(app.rowsOf('held').map(({ sk }) => sk)).toEqual(left);
});

test('a run is not started over while it is being undone, nor undone once it has been started over', async () => {
  const app = await served([undoable('a', [sleep]), sleep]);
  const [first, second] = [await app.go(), await app.go()];
  const { run } = await app.stopAndUndo(first.name);
  await expect(app.retry(first.name, true)).rejects.toThrow('is still running');
  await app.stop(run.id);
  expect(await app.failed()).toMatchObject([{ id: first.name, owesUndo: true }]);

  await app.stop(second.name);
  await app.retry(second.name, true);
  await expect(app.undo(second.name)).rejects.toThrow('it has been retried');
});

test('the undo of a run that has died does not begin again a list that had failed halfway', async () => {
  const app = await served([
    undoable('z'),
    attempt([undoable('a', [log('refund'), log('mail'), gate('g')]), fail()]),
    OVERSIZED,
  ]);
  const { name } = (await app.go(TEXT), app.runs('events.act')[0]);
  app.open('g');
  expect(logOf(app).join()).toBe('z,a,refund,mail,undo z');
  await app.undo(name);
  expect([logOf(app).join(), notesOf(app)]).toEqual(['z,a,refund,mail,undo z', []]);
});
