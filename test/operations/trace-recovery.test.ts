import { commandsFor } from '../support/operate';
import { attempt, called, fail, log, turns, undoable, when } from '../support/steps';

const outline = ({ steps }) =>
  steps.map(
    ({ name, depth, iteration, status, error }) =>
      `${' '.repeat(depth)}${name}${iteration.map((index) => `[${index}]`).join('')} ${error?.code ?? status}`,
  );

async function traced(act, options = {}, seconds = 5) {
  const { app, run } = await called(act, options);
  await app.advance(seconds);
  const commands = commandsFor(app);
  return { app, run, ...commands, trace: await commands.json('trace', run) };
}

describe.each([false, true])('with durable: %s', (durable) => {
  test('a trace has each turn, and a caught failure with its undo and its catch', async () => {
    const step = attempt([undoable('a'), when('$n = 2', fail('No', { label: 'Say "no"' }))], [log('b')]);
    const { trace } = await traced({ durable, steps: [turns(2, [step]), log('c')] });
    expect(outline(trace)).toEqual([
      '1 add ok',
      '2 repeat ok',
      ' 2.1 add[0] ok',
      ' 2.2 try[0] ok',
      '  2.2.1 db set[0] ok',
      '  2.2.2 if[0] ok',
      ' 2.1 add[1] ok',
      ' 2.2 try[1] ok',
      '  2.2.1 db set[1] ok',
      '  2.2.2 if[1] ok',
      '   2.2.2.1 Say "no"[1] No',
      '  2.2.1 db set: undo[1] ok',
      '   2.2.1.1 db set[1] ok',
      '  2.2.3 db set[1] ok',
      '3 db set ok',
    ]);
    expect(trace.steps[1].changes).toContainEqual({ name: 'n', before: 0, after: 2 });
    expect(trace.steps.filter(({ reply }) => reply).map(({ name }) => name)).toEqual(['3 db set']);
  });

  test('a failure that is not caught fails the steps around it', async () => {
    const steps = [attempt(turns(9, [], { max: 2 }), [log('b')], { codes: ['NotFound'] })];
    expect(outline((await traced({ durable, steps })).trace)).toEqual([
      '1 try Timeout',
      ' 1.1 add ok',
      ' 1.2 repeat Timeout',
      '  1.2.1 add[0] ok',
      '  1.2.1 add[1] ok',
    ]);
  });
});

test('a private run shows which step failed and was caught', async () => {
  const steps = [{ type: 'input', pin: { type: 'string', secret: true } }, attempt([fail()], [log('a')]), fail('Last')];
  const { trace } = await traced(steps, { input: { pin: 'hunter2' } });
  expect(outline(trace)).toEqual(['1 input ok', '2 try ok', ' 2.1 fail Caught', ' 2.2 db set ok', '3 fail Last']);
});

test('a repeat that sleeps is running, and each turn links to the run that it caused', async () => {
  const steps = turns(9, [{ type: 'emit', event: 'tick', input: {}, label: '💳 Tick' }], { every: '1h' });
  const events = { hear: [{ type: 'event-source', event: 'tick' }] };
  const { trace, rise, run } = await traced(steps, { config: { eventBus: 'default' }, events }, 5400);
  expect([outline(trace)[1], new Set(trace.caused.map(({ id }) => id)).size]).toEqual(['2 repeat running', 2]);
  expect((await rise('trace', run)).stdout).toMatch(/^ {2}2\.2 💳 Tick \[1\] .* ok/m);
});

test.each([false, true])(
  'an undo has the turn that it undoes, and stands outside its loop (durable: %s)',
  async (durable) => {
    const steps = [attempt([turns(3, [undoable('{$n}'), when('$n = 2', fail())])])];
    const shown = outline((await traced({ durable, steps })).trace);
    expect([shown[2], ...shown.slice(-4)]).toEqual([
      ' 1.2 repeat Refused',
      ' 1.2.2 db set: undo[1] ok',
      '  1.2.2.1 db set ok',
      ' 1.2.2 db set: undo[0] ok',
      '  1.2.2.1 db set ok',
    ]);
  },
);
