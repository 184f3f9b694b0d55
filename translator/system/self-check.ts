import type { Json } from '../../contract/json';
import type { StepTraits } from '../../contract/steps';
import { isDistributed } from '../asl/distributed';
import { allStates, type State } from '../asl/types';
import { machineName, type Names } from '../base/names';
import * as J from '../jsonata/jsonata';
import { ERROR_OUTPUT, RESULT } from '../jsonata/run-context';
import { chain, type Fragment } from '../machine/graph';
import { catchAll } from '../machine/tasks';
import type { TranslatedAction } from '../print/action';
import type { MachinePlan } from '../print/machine';
import { EXPRESSION_PROBES } from './probes/expressions';
import type { Probes } from './probes/probe';
import { type DurableUses, roles, runProbes } from './probes/runs';
import { dynamoProbes, otherServiceProbes } from './probes/services';
import { graphOf, systemMachine } from './system-machine';

export const SELF_CHECK = 'system.self-check';
export const DURABLE_SELF_CHECK = 'system.self-check-durable';

/** A deployment waits for the durable one. */
const LONGEST_SECONDS = 120;

/** What the machine gives for each assumption. `found` is true if it holds, and else what happened instead. */
export interface Finding {
  readonly assumption: string;
  readonly found: Json;
}

const may = (machines: readonly MachinePlan[], action: string) =>
  machines.some(({ permissions }) => permissions.some((each) => each.action === action));

/** The machines that test, on the user's own account, what this app's definitions rely on and AWS does not document. */
export function selfCheckMachines(
  names: Names,
  actions: readonly TranslatedAction[],
  helpers: readonly MachinePlan[],
): MachinePlan[] {
  const users = actions.some(({ permissions }) =>
    permissions.some(({ resource }) => resource === `function:${names.usersFunction}`),
  );
  const purpose = 'tests what the definitions assume of AWS';
  const quick = sideBySide({
    ...EXPRESSION_PROBES,
    ...dynamoProbes(names),
    ...otherServiceProbes(names, { emit: may(actions, 'events:PutEvents'), users }),
  });
  const machines = [systemMachine(names, { id: SELF_CHECK, type: 'EXPRESS', purpose, nodes: quick })];

  const uses = durableUses(actions, helpers);
  if (!Object.values(uses).includes(true)) return machines;
  const machine = machineName(names, DURABLE_SELF_CHECK, 'STANDARD');
  const nodes = chain(roles(machine, uses), sideBySide(runProbes(names, machine, uses)));
  return [
    ...machines,
    systemMachine(names, { id: DURABLE_SELF_CHECK, type: 'STANDARD', purpose, nodes, timeoutSeconds: LONGEST_SECONDS }),
  ];
}

function durableUses(actions: readonly TranslatedAction[], helpers: readonly MachinePlan[]): DurableUses {
  const has = (trait: keyof StepTraits) => actions.some(({ steps }) => steps.some(({ traits }) => traits[trait]));
  const states = actions
    .flatMap(({ type, definition }) => (type === 'STANDARD' ? allStates(definition) : []))
    .map(([, state]) => state);
  const holdsPart = (state: State) =>
    state.Type === 'Map' &&
    !isDistributed(state) &&
    allStates(state.ItemProcessor).some(([, inner]) => isDistributed(inner));
  const tokens = has('resumes') || has('cancels') || has('locks');
  return {
    ...{ tokens, restarts: may(helpers, 'states:StartExecution'), cancels: has('cancels') },
    ...{ calls: may(actions, 'states:StartExecution'), awaitedCalls: may(actions, 'events:PutRule') },
    ...{ parts: states.some(isDistributed), innerParts: states.some(holdsPart) },
  };
}

const firstWords = (text: string, length: number) =>
  text.length <= length ? text : `${text.slice(0, text.lastIndexOf(' ', length - 3))}...`;

function sideBySide(probes: Probes): Fragment {
  const needed = Object.entries(probes).flatMap(([assumption, probe]) => (probe ? [{ assumption, probe }] : []));
  const branches = needed.map(({ assumption, probe }) => {
    // A state's name has at most 80 characters.
    const name = (part: string) => `${firstWords(assumption, 55)}: ${part}`;
    const finding = (found: J.Expr) => ({ output: J.object({ assumption, found }) });
    const ways = { catches: catchAll(finding(ERROR_OUTPUT)), next: finding(J.get(J.itemAt(RESULT, 0), 'found')) };
    const probing = graphOf(probe(name), name('found'));
    return graphOf([{ type: 'Parallel', name: name('probe'), branches: [probing], ...ways }], name('failed'));
  });
  return [{ type: 'Parallel', name: 'check', branches, next: { output: RESULT } }];
}
