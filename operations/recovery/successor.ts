import { StartExecutionCommand } from '@aws-sdk/client-sfn';
import { sha256 } from '../../contract/hash';
import { isObject, type JsonObject, tryParseJson } from '../../contract/json';
import { MAX_RUN_INPUT_BYTES } from '../../contract/limits';
import { recordedIn, type Resume } from '../../contract/resume';
import { runKey } from '../../contract/system-rows';
import { RUN_KEPT_SECONDS, TTL_ATTRIBUTE, UNDO_RUN_PREFIX } from '../../contract/system-table';
import { OperationError } from '../errors';
import type { MachineOutline } from '../outline';
import type { FoundRun, RunArchive } from '../runs/archive';
import type { RunSummary } from '../runs/run';
import { NeedsFromStart } from './refusals';

/* What a retry and an undo share: each is a new run of the same action, on the same input. */

/** What takes a row off the list of failed runs, and lets it expire. */
export const unlisted = () => ({
  listing: undefined,
  [TTL_ATTRIBUTE]: Math.floor(Date.now() / 1000) + RUN_KEPT_SECONDS,
});

/** A successor's name follows from the run's, so two people who act at once start one run. */
export const digestOf = (id: string): string => sha256(id).slice(0, 32);

export const machineArnOf = ({ target }: RunArchive, { name }: MachineOutline): string =>
  target.machineArnPrefix + name;

export const runArnOf = (archive: RunArchive, machine: MachineOutline, name: string): string =>
  `${machineArnOf(archive, machine).replace(':stateMachine:', ':execution:')}:${name}`;

export interface Sent {
  /** Without `retry`. Absent once it has expired. */
  readonly input?: JsonObject;
  /** The run's `retry`, with the first run of its line filled in. */
  readonly given: Resume & { readonly origin: string };
}

export function sentTo({ row, input: text = '', summary: { id, started } }: FoundRun): Sent {
  const sent = recordedIn(row).input ?? tryParseJson(text);
  const { retry, ...input } = isObject(sent) ? sent : {};
  return { input: isObject(sent) ? input : undefined, given: { origin: id, began: started, ...(retry as Resume) } };
}

export function durableMachineOf({ target }: RunArchive, { summary: { id, action }, row }: FoundRun, verb: string) {
  const machine = target.machines.find((candidate) => candidate.id === (row?.action ?? action));
  if (machine?.type === 'STANDARD') return machine;
  throw new OperationError(`${id} cannot be ${verb}: the app has no durable action ${row?.action ?? action} now.`);
}

/** The input of a successor. It refuses one that AWS would. */
export function inputFor(input: JsonObject, retry: Resume): string {
  const text = JSON.stringify({ ...input, retry });
  if (Buffer.byteLength(text) <= MAX_RUN_INPUT_BYTES) return text;
  throw new NeedsFromStart('Its input and its state are too large to start a run with.');
}

export async function startSuccessor(archive: RunArchive, machine: MachineOutline, name: string, input: string) {
  const [stateMachineArn, arn] = [machineArnOf(archive, machine), runArnOf(archive, machine, name)];
  await archive.sfn.send(new StartExecutionCommand({ stateMachineArn, name, input })).catch((error: unknown) => {
    if (!isObject(error) || error.name !== 'ExecutionAlreadyExists') throw error;
  });
  const row = { ...runKey(name), run: name, execution: arn, action: machine.id };
  await archive.table.put(row, { test: 'attribute_not_exists(pk)' });
  return { id: name, arn };
}

export const undoName = (id: string, count: number): string => `${UNDO_RUN_PREFIX}${digestOf(id)}-${count}`;

/** The runs that have been started to pay this one's undo, oldest first. */
export async function undoRunsOf(archive: RunArchive, machine: MachineOutline, id: string): Promise<FoundRun[]> {
  const runs: FoundRun[] = [];
  for (;;) {
    const next = await archive.describe(runArnOf(archive, machine, undoName(id, runs.length + 1)));
    if (!next) return runs;
    runs.push(next);
  }
}

/** The ids of the runs that have run this one's undo. */
export async function undoneBy(archive: RunArchive, { id, action, status }: RunSummary): Promise<string[]> {
  const machine = archive.target.machines.find((each) => each.id === action && each.type === 'STANDARD');
  const runs = machine && status !== 'RUNNING' ? await undoRunsOf(archive, machine, id) : [];
  return runs.map(({ summary }) => summary.id);
}
