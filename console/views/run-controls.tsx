import { useState } from 'preact/hooks';
import { type AppInfo, type Outcome, type RunInfo, send, useWork } from '../api';
import { Problem } from '../parts/basics';
import { Dialog, type Question } from '../parts/dialog';
import { go, processUrl, runUrl } from '../router';

type Again = 'retry' | 'undo';
type Started = Outcome<Again>;

const MEANINGS = {
  retry: { title: 'Retry this run?', button: 'Retry', text: 'A new run goes on from the step that failed.' },
  undo: { title: 'Undo this run?', button: 'Undo', text: 'A new run runs the undo that this one owes.' },
};

const OFFERS = {
  retry: {
    fromStart: { advice: 'It can only run every step again.', button: 'Retry from the start' },
    resend: { advice: 'First make sure that it is safe to repeat.', button: 'Send it again and retry' },
  },
  undo: {
    fromStart: { advice: 'Each undo can only run from its first step.', button: 'Undo from the start' },
    resend: { advice: 'First make sure that it is safe to repeat.', button: 'Send it again and undo' },
  },
};

export function RunControls({ app, run }: { app: AppInfo; run: RunInfo }) {
  const { id, status, isDurable, isListed, retriedAs, undoes, owesUndo } = run;
  const { start, result, problem } = useWork<Started & { by?: Again }>();
  const [question, setQuestion] = useState<Question>();
  const { obstacle, needs, by = 'retry' } = result ?? {};

  const doing = (command: () => Promise<Started>, by?: Again) => () =>
    start(async () => {
      const started = await command();
      if (started.id !== undefined) go(runUrl(started.id));
      return { ...started, by };
    });
  const ask = (title: string, text: string, answers: Question['answers']) => {
    const where = app.aws && (
      <p class="notice warning">
        This changes the stage <b>{app.stage}</b> in the AWS account <b>{app.aws.account}</b>.
      </p>
    );
    setQuestion({ title, answers, text: [<p>{text}</p>, where] });
  };
  const askOnAws = (title: string, text: string, button: string, act: () => void) =>
    app.aws ? ask(title, text, { [button]: act }) : act();
  const again = (name: Again, option?: typeof needs) => () => {
    const { title, text, button } = MEANINGS[name];
    const offer = option && OFFERS[name][option];
    const command = () => send(name, { id, fromStart: option === 'fromStart', resend: option === 'resend' });
    askOnAws(title, offer?.advice ?? text, offer?.button ?? button, doing(command, name));
  };
  const stopping = (undo: boolean) => doing(() => send('stop', { id, undo }));
  const stop = () =>
    hasUndo(app, run.action)
      ? ask('Stop this run?', 'Its finished steps keep their effects, unless you undo them.', {
          'Stop without undo': stopping(false),
          'Stop and undo': stopping(true),
        })
      : ask('Stop this run?', 'It has no undo, so its finished steps keep their effects.', {
          'Stop it': stopping(false),
        });
  const giveUp = () => askOnAws('Give up this run?', 'It leaves the list of failed runs.', 'Give up', stopping(false));

  const isOpen = status === 'RUNNING' && isDurable;
  return (
    <>
      <div class="controls">
        <a class="button" href={processUrl(id)}>
          Whole process
        </a>
        {isOpen && <button onClick={stop}>Stop</button>}
        {owesUndo && <button onClick={again('undo')}>Undo</button>}
        {isDurable && !isOpen && status !== 'SUCCEEDED' && !retriedAs && !undoes && !run.isCancelled && (
          <button class="primary" onClick={again('retry')} disabled={needs !== undefined && by === 'retry'}>
            Retry
          </button>
        )}
        {isListed && <button onClick={giveUp}>Give up</button>}
      </div>
      {needs && (
        <p class="notice" role="alert">
          {obstacle} {OFFERS[by][needs].advice} {/* Not in the place of Retry, where a double click would press it. */}
          <button onClick={again(by, needs)}>{OFFERS[by][needs].button}</button>
        </p>
      )}
      <Problem text={problem} />
      {question && <Dialog question={question} onClose={() => setQuestion(undefined)} />}
    </>
  );
}

/** In itself, or in an action that it waits for. */
const hasUndo = (app: AppInfo, id: string): boolean =>
  (app.actions.find((action) => action.id === id)?.steps ?? []).some(
    ({ lists, traits: { calls } }) =>
      lists.some(({ role }) => role === 'undo') || (calls?.isAwaited === true && hasUndo(app, calls.action)),
  );
