import { z } from 'zod';
import { isZoned } from '../../translator/asl/scheduler';
import type { Diagnostic } from '../../translator/base/diagnostics';
import { sampleInput } from '../../translator/sample-input';
import { callAction, sendEvent, skipWaits } from './calls';
import { type ConsoleHost, STATUSES, UNRESOLVED } from './host';
import type { KnownParts } from './tallies';
import { powersOf } from './using';

export interface ConsoleOptions {
  readonly host: ConsoleHost;
  /** What the last save was found to have. */
  readonly diagnostics: () => readonly Diagnostic[];
  /** Takes a function to call after each save. */
  readonly onReload: (listener: () => void) => void;
}

/** Less than any browser or proxy would wait. */
const LONGEST_POLL_MS = 20_000;

// These bring more of the AWS SDK, which `rise dev` should not wait for.
const runs = () => import('./runs');
const tallies = () => import('./tallies');
const search = () => import('./search');
const processes = () => import('./process');
const data = () => import('./data');

const text = z.string().optional();
const number = z.coerce.number().int().optional();
const byId = z.object({ id: z.string() });

/** A request, which checks its own argument. The second type is for the page. */
const taking = <Schema extends z.ZodType, Result>(schema: Schema, handle: (argument: z.output<Schema>) => Result) =>
  ((argument: unknown) => handle(schema.parse(argument))) as ((argument: unknown) => Result) & {
    readonly argument?: z.input<Schema>;
  };

export type ConsoleApi = ReturnType<typeof createApi>;

export function createApi(options: ConsoleOptions) {
  const { host } = options;
  const knownParts: KnownParts = new Map();
  const changes = watchChanges(options);
  const filter = z.object({
    action: text,
    status: z.enum([...STATUSES, UNRESOLVED]).optional(),
    caller: text,
    before: number,
  });
  const again = byId.extend({ fromStart: z.boolean(), resend: z.boolean().optional() });
  const call = z.object({
    action: z.string(),
    body: z.string(),
    sub: text,
    groups: z.array(z.string()),
    claims: z.record(z.string(), z.json()),
    token: text,
  });
  return {
    /** Has open pages look again. A deployed stage does not tell what a command has changed. */
    refresh: changes.refresh,
    queries: {
      changes: taking(z.object({ since: text }), changes.next),
      app: taking(z.object({}), () => describeApp(options)),
      definition: taking(byId, ({ id }) => host.app().machines.find((machine) => machine.id === id)?.definition),
      runs: taking(filter.extend({ id: text, pk: text, sk: text }), async (given) =>
        (await search()).listRuns(host, given),
      ),
      process: taking(byId, async ({ id }) => (await processes()).showProcess(host, id)),
      events: taking(z.object({}), () => powersOf(host).recentEvents()),
      run: taking(byId.extend({ item: text }), async ({ id, item }) => (await runs()).showRun(host, id, item)),
      tally: taking(byId, async ({ id }) => (await tallies()).tallyRun(host, id, knownParts)),
      rows: taking(z.object({ pk: text, after: text }), async (given) => (await data()).listRows(host, given)),
      row: taking(z.object({ pk: z.string().min(1), sk: z.string().min(1), before: number }), async (given) =>
        (await data()).showRow(host, given),
      ),
    },
    commands: {
      call: taking(call, (given) => callAction(host, given)),
      emit: taking(z.object({ source: z.string(), event: z.string(), detail: z.string() }), (given) =>
        sendEvent(host, given),
      ),
      retry: taking(again, async ({ id, fromStart, resend }) => (await runs()).retry(host, id, fromStart, resend)),
      undo: taking(again, async ({ id, fromStart, resend }) => (await runs()).undo(host, id, fromStart, resend)),
      stop: taking(byId.extend({ undo: z.boolean().optional() }), async ({ id, undo }) =>
        (await runs()).stop(host, id, undo),
      ),
      skip: taking(byId.extend({ state: text }), ({ id, state }) => skipWaits(host, id, state)),
      fire: taking(byId, ({ id }) => powersOf(host).fireSchedule(id)),
    },
  };
}

function describeApp({ host, diagnostics }: ConsoleOptions) {
  const [app, { api }] = [host.app(), host.target()];
  const { name, stage, auth, journal } = app.config;
  return {
    ...{ name, stage, api, journal, source: app.names.source },
    aws: host.aws,
    isDev: host.dev !== undefined,
    hasPool: !auth || auth.pool,
    diagnostics: diagnostics(),
    actions: app.actions.map(
      ({ id, section, action, description, type, isPrivate, place, steps, inputs, rules, webhook, ...rest }) => ({
        ...{ id, section, action, description, type, isPrivate, place, steps, inputs, webhook },
        sample: sampleInput(inputs.filter(({ secret }) => !secret)),
        fedBy: rest.fedBy,
        logsOnlyErrors: rest.logsOnlyErrors,
        schedule: rules.map((rule) => (isZoned(rule) ? `${rule.schedule} in ${rule.timezone}` : rule.schedule)).at(0),
      }),
    ),
  };
}

/** Answers once anything has happened since the version that the page has seen. */
function watchChanges({ host, onReload }: ConsoleOptions) {
  const versions = { app: Date.now(), runs: 0 };
  const current = () => `${versions.app}.${versions.runs}`;
  const waiting = new Set<() => void>();
  const raise = (part: keyof typeof versions) => () => {
    versions[part]++;
    for (const wake of waiting) wake();
  };
  host.onRunChange(raise('runs'));
  onReload(raise('app'));
  const next = async ({ since }: { since?: string }) => {
    if (since === current()) {
      await new Promise<void>((resolve) => {
        const wake = () => (clearTimeout(timer), waiting.delete(wake), resolve());
        const timer = setTimeout(wake, LONGEST_POLL_MS).unref();
        waiting.add(wake);
      });
    }
    return current();
  };
  return { next, refresh: raise('runs') };
}
