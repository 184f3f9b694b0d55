import { CALLED_PREFIX } from '../../contract/calls';
import { FAILED_AT } from '../../contract/resume';
import {
  DOUBT_PREFIX,
  type Listing,
  RUN_KEPT_SECONDS,
  RUN_KEY,
  SYSTEM_FORMAT,
  TTL_ATTRIBUTE,
} from '../../contract/system-table';
import type { Names } from '../base/names';
import { hasTrait } from '../check/checked';
import { contains, firstPresent, NOW } from '../jsonata/functions';
import { openJsonText, rawJsonText } from '../jsonata/json-text';
import * as J from '../jsonata/jsonata';
import { CALL, RUN_ARN, RUN_ID, RUN_INPUT, STATE_INPUT } from '../jsonata/run-context';
import type { Context } from '../machine/context';
import { IS_CANCELLED } from '../machine/failures';
import type { Edge, Fragment } from '../machine/graph';
import { callerOf } from '../machine/run';
import type { Site } from '../machine/site';
import { expiresIn, itemCall, keyOf, number, text } from '../services/dynamodb';
import type { Call } from '../services/service';
import { assignments, type UpdateParts } from '../services/update-expression';

/*
 * A durable run tells how it stands through its row in the system table, which the gateway reads.
 *
 *   an output ─► `early` ─► the first wait ─► `waited` ─┬─► reply ──────────► `status`, `output`
 *                (the body of a 202)          (a 202)    └─► record failure ─► `status`, `failure`, `input`
 */

type Run = Pick<Context, 'app' | 'action'>;
type Attributes = Readonly<Record<string, J.Expr | undefined>>;

/** A text of this size fits in a request, however many of its characters need an escape. */
const MAX_RECORDED_BYTES = 120_000;

const LISTED = text('failed' satisfies Listing);

export const runKeyOf = (run: J.Expr, sk: J.Operand = RUN_KEY.sk): J.Expr => keyOf(J.concat(RUN_KEY.prefix, run), sk);

/** Sets attributes of a run's row, and leaves the others. */
export function updateRunRow(
  names: Names,
  run: J.Expr,
  attributes: Attributes,
  parts: UpdateParts = {},
  sk: J.Operand = RUN_KEY.sk,
): Call {
  const all = J.object({ v: number(SYSTEM_FORMAT), run: text(run), time: number(NOW), ...attributes });
  const key = J.object({ Key: runKeyOf(run, sk) });
  return itemCall('updateItem', names.systemTable, J.merge(key, assignments(all, parts)));
}

/** A row either waits on the list of failed runs, or expires. */
export const listedUnless = (isSettled: J.Expr): UpdateParts['chosen'] => ({
  name: J.when(isSettled, TTL_ATTRIBUTE, 'listing'),
  value: J.when(isSettled, expiresIn(RUN_KEPT_SECONDS), LISTED),
});

/** The failure of such a run is that of the step which has called it. */
export const isAwaited = (run: J.Expr): J.Expr => contains(run, new RegExp(`^${CALLED_PREFIX.awaited}`));

function updateOwnRow(run: Run, attributes: Attributes, parts?: UpdateParts, sk?: J.Expr): Call {
  const { app, action } = run;
  const caller = action.mode.hasCaller ? text(callerOf(run, (sub) => sub, '')) : undefined;
  return updateRunRow(
    app.names,
    RUN_ID,
    { execution: text(RUN_ARN), action: text(action.id), caller, ...attributes },
    parts,
    sk,
  );
}

/** `output` is the JSON text of a `RunOutput`. */
export const saveEarlyReply = (run: Run, output: J.Expr): Call => updateOwnRow(run, { early: text(output) });

/** The state's input is a `RunOutput`. */
export const saveReply = (run: Run): Call =>
  updateOwnRow(run, {
    status: text('SUCCEEDED'),
    output: text(openJsonText(STATE_INPUT)),
    [TTL_ATTRIBUTE]: expiresIn(RUN_KEPT_SECONDS),
  });

/** Gives a run's row under `Item`. */
export const readRunRow = (names: Names, run: J.Expr): Call =>
  itemCall('getItem', names.systemTable, { ConsistentRead: true, Key: runKeyOf(run) });

/** Lets the gateway answer 202, unless that has been done. A step's checks come first, so that a 400 is direct. */
export function tellCaller(site: Site, next: Edge = {}, { hasAnnounced } = site.step.before): Fragment {
  if (!site.mode.repliesByRow || hasAnnounced) return [];
  const waited = { waited: number(NOW) };
  // The gateway reads the row of the run that it has started.
  const call =
    site.context.action.section === 'internal'
      ? updateRunRow(site.names, firstPresent(J.get(CALL, 'tells'), RUN_ID), waited)
      : updateOwnRow(site.context, waited);
  return [site.task(site.name('tell caller'), call, next)];
}

/** The row outlasts the history, so it keeps the input, with which the run can always be started over. */
export function recordFailure(run: Run, failedUndos: J.Expr): Call {
  const { mode } = run.action;
  const input = J.bind('text', rawJsonText(RUN_INPUT), (json) =>
    J.when(J.jx`$length($base64encode(${json})) <= ${(MAX_RECORDED_BYTES * 4) / 3}`, json, ''),
  );
  const isCancelled = hasTrait(run.action, 'cancels') ? IS_CANCELLED : J.literal(false);
  const attributes = {
    status: text(J.when(isCancelled, 'ABORTED', 'FAILED')),
    failure: text(J.call('string', STATE_INPUT)),
    undone: mode.undoes ? text(J.concat('', failedUndos)) : undefined,
    input: mode.type === 'STANDARD' ? text(input) : undefined,
  };
  const isUndone = mode.undoes ? J.jx`$count(${failedUndos}) = 0` : J.literal(true);
  const isSettled = J.or(needsNobody(run, isUndone), J.and(isCancelled, isUndone));
  if (isSettled.constant === false) return updateOwnRow(run, { ...attributes, listing: LISTED });
  return updateOwnRow(run, attributes, { chosen: listedUnless(isSettled) });
}

/** Whether a failure leaves nothing for an operator to do. */
function needsNobody({ action }: Run, isUndone: J.Expr): J.Expr {
  if (!action.mode.repliesByRow) return J.literal(false);
  if (action.section === 'internal') return J.and(isAwaited(RUN_ID), isUndone);
  // A caller who was refused before anything happened has been told.
  const isOurFault = J.jx`${J.get(STATE_INPUT, 'code')} in ['Internal', 'Unavailable', 'Throttled', 'Timeout']`;
  // A service that answers with a 5xx may have acted first.
  const isTheirFault = J.jx`${J.get(STATE_INPUT, 'upstream')} in [500..599]`;
  const asksOthers = action.outline.some(({ traits }) => traits.canFailWith?.includes('Upstream'));
  const isFault = asksOthers ? J.or(isOurFault, isTheirFault) : isOurFault;
  return J.and(J.exists(J.get(J.variable(FAILED_AT), 'isHarmless')), J.not(isFault));
}

/** The run goes on after a failure that it has caught, so undos that failed are listed in a row of their own. */
export function recordFailedUndos({ context, operation }: Site, failedUndos: J.Expr): Call {
  const [failure, undone] = [STATE_INPUT, failedUndos].map((value) => text(J.call('string', value)));
  return updateOwnRow(context, { failure, undone, listing: LISTED }, {}, J.concat('undo#', operation));
}

/** The state's input is the failure of a call that may have had its effect. */
export function recordDoubt({ context, operation, step }: Site): Call {
  const attributes = { failure: text(J.call('string', STATE_INPUT)), inDoubt: text(step.name), listing: LISTED };
  return updateOwnRow(context, attributes, {}, J.concat(DOUBT_PREFIX, operation));
}
