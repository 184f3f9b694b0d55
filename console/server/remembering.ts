import type { FoundRun, RunArchive } from '../../operations/runs/archive';
import { definitionOf } from '../../operations/runs/definitions';
import { parseArn } from '../../operations/runs/run';
import { wholeId } from '../../operations/runs/search';

export type Known = ReturnType<typeof remembering>;

/** What never changes about a run is asked once, since the app and `rise retry` need the same quotas. */
export const remembering = (archive: RunArchive) => ({
  wholeId: once(1000, (text) => wholeId(archive, text)),
  find: once(20, (id) => archive.find(id), isAllLogged),
  callerOf: once(10_000, async (arn) => (await archive.describe(arn))?.summary.caller),
  definitionOf: once(200, (arn) => definitionOf(archive, arn)),
});

/** A log's events can come late. */
const LOG_DELAY_MS = 60_000;

const isAllLogged = ({ summary: { arn, stopped = Infinity } }: FoundRun) =>
  parseArn(arn).isExpress && stopped < Date.now() - LOG_DELAY_MS;

/** Keeps the `most` newest answers that are final, and no failure. Those who ask at the same time share any answer. */
function once<Result>(
  most: number,
  ask: (key: string) => Promise<Result>,
  isFinal: (result: Result) => boolean = () => true,
): (key: string) => Promise<Result> {
  const answers = new Map<string, Promise<Result>>();
  return (key) => {
    const known = answers.get(key);
    if (known) return known;
    const answer = ask(key);
    answers.set(key, answer);
    answer.then(
      (result) => isFinal(result) || answers.delete(key),
      () => answers.delete(key),
    );
    if (answers.size > most) answers.delete(answers.keys().next().value ?? '');
    return answer;
  };
}
