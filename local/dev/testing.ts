import { chainIdOf } from '../../contract/chain-id';
import type { JournalRecord } from '../../contract/journal';
import { type Json, type JsonObject, parseJson } from '../../contract/json';
import { type Attribute, itemOfRow, rowOfItem } from '../../contract/rows';
import { failedUndosIn, readFailure } from '../../contract/outcome';
import { isOwnPause } from '../../contract/states';
import type { RunRow } from '../../contract/system-table';
import { STANDARD_HEADER } from '../../contract/webhook';
import { secondsIn } from '../../translator/base/duration';
import { Places } from '../../translator/load/places';
import { appOrThrow, translate, translateFolder } from '../../translator/translate';
import { callService } from '../aws/service';
import type { Invitation, SentCode } from '../../contract/users';
import { clientIdsOf } from '../cognito/clients';
import { loadSigningKey, type SigningKey } from '../cognito/tokens';
import { type LocalApp, startLocalApp } from './local-app';
import { secretsOrMadeUp } from './secrets';
import { headerFor, trusting } from './test-identity';
import type { Caller, EmittedEvent, Reply, RunStatus, StartOptions, TestApp } from './test-types';
import { VirtualClock } from './virtual-clock';

export type * from './test-types';

/** Making a key takes longer than most tests. */
let sharedKey: Promise<SigningKey> | undefined;

/** Starts an app on the local engine: the one in a folder, or the object that a rise.js would export. */
export async function startApp(
  source: string | object = '.',
  { stage, now, services }: StartOptions = {},
): Promise<TestApp> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const start = now === undefined ? undefined : new Date(now).getTime();
  if (Number.isNaN(start)) throw new Error(`now must be a time, and ${String(now)} is none.`);
  const key = (sharedKey ??= loadSigningKey(undefined));
  const translation =
    typeof source === 'string'
      ? await translateFolder(source, { stage })
      : translate(
          { folderName: 'app', files: [{ file: 'rise.js', exported: source }], places: new Places() },
          { stage },
        );
  const clock = new VirtualClock(start);
  const invitations: Invitation[] = [];
  const codes: SentCode[] = [];
  const calls: [string, unknown][] = [];
  const options = {
    standIns: services,
    onServiceCall: (service: string, sent: unknown) => calls.push([service, sent]),
    clock,
    key: await key,
    random: () => 0,
    readSecret: secretsOrMadeUp(),
    onInvitation: (sent: Invitation) => invitations.push(sent),
    onCode: (sent: SentCode) => codes.push(sent),
  };
  const local = await startLocalApp(trusting(options.key, appOrThrow(translation)), options);
  const { engine, app } = local;
  let pausedUntil = 0;
  engine.executions.onRest((_, rest) => {
    if (rest && isOwnPause(rest.state ?? '')) pausedUntil = Math.max(pausedUntil, rest.until);
  });
  const settle = (end = () => Math.max(clock.now(), pausedUntil)) => clock.runUntil(end, () => engine.settled());

  const emitted: EmittedEvent[] = [];
  engine.events.onEvent((_, { source, resources, detail, 'detail-type': event }) => {
    const byAction = source === app.names.source && Array.isArray(resources) && resources.length > 0;
    if (byAction) emitted.push({ event: event as string, detail: copy(detail as JsonObject), time: clock.now() });
  });

  return {
    ...callerOf(local, settle),
    ...tableOf(local),
    url: local.api,
    login: local.login,
    loginClientId: clientIdsOf(engine.cognito.clients.plan).login,
    as: (sub, identity) => callerOf(local, settle, () => headerFor(local, sub, identity)),
    async emit(Source, DetailType, detail = {}) {
      if (typeof DetailType !== 'string')
        throw new Error("emit takes a source, an event's name and its detail, as in emit('billing', 'paid', {}).");
      const Entries = [{ EventBusName: app.names.bus, Source, DetailType, Detail: JSON.stringify(detail) }];
      const result = callService(engine.events, 'PutEvents', { Entries });
      if (result.FailedEntryCount) throw new Error(`The event was refused: ${JSON.stringify(result.Entries)}`);
      await settle();
    },
    async advance(by) {
      const milliseconds = typeof by === 'number' ? by : (secondsIn(by) ?? NaN) * 1000;
      if (!(milliseconds >= 0 && milliseconds < Infinity))
        throw new Error(`advance takes a duration such as '30s' or '3d', not ${by}.`);
      const end = clock.now() + milliseconds;
      await settle(() => end);
      clock.jumpTo(end);
      await settle();
    },
    now: () => clock.now(),
    events: (name) => emitted.filter(({ event }) => (name ?? event) === event),
    calls<Sent>(service: string) {
      if (!app.config.services.has(service)) throw new Error(`There is no service ${service} in config.services.`);
      return calls.flatMap(([name, sent]) => (name === service ? [sent as Sent] : []));
    },
    async answer(taskToken, result) {
      if ('error' in result) await callService(engine.stepFunctions, 'SendTaskFailure', { taskToken, ...result });
      else
        await callService(engine.stepFunctions, 'SendTaskSuccess', {
          taskToken,
          output: JSON.stringify(result.output),
        });
      await settle();
    },
    invitations: () => [...invitations],
    codes: () => [...codes],
    close: () => local.close(),
  };
}

const copy = (value: JsonObject) => parseJson(JSON.stringify(value)) as JsonObject;

function callerOf(
  local: LocalApp,
  settle: () => Promise<void>,
  identify?: () => Promise<Record<string, string>>,
): Caller {
  async function request<Body>(path: string, init: RequestInit, extra = {}): Promise<Reply<Body>> {
    const response = await fetch(local.api + path, {
      ...init,
      headers: { ...(await identify?.()), ...extra },
    });
    const headers = Object.fromEntries(response.headers);
    return {
      status: response.status,
      body: JSON.parse(await response.text()) as Body,
      run: headers['rise-run'],
      headers,
    };
  }
  return {
    async call<Body>(action: string, input = {}, headers = {}) {
      const [body, given] = [JSON.stringify(input), new Headers(headers)];
      const signature = await local.sign(action, body, given.get(STANDARD_HEADER.id) ?? undefined);
      const reply = await request<Body>(
        `/actions/${encodeURIComponent(action)}`,
        { method: 'POST', body },
        { ...Object.fromEntries(Object.entries(signature).filter(([name]) => !given.has(name))), ...headers },
      );
      await settle();
      return reply;
    },
    async run(id) {
      const { status, body } = await request<RunStatus>(`/runs/${encodeURIComponent(id ?? '')}`, {});
      if (status !== 200)
        throw new Error(`This caller has no durable run ${String(id)}. Ask as its own caller: app.as(sub).run(id).`);
      return body;
    },
  };
}

function tableOf({
  engine,
  app: { names },
}: LocalApp): Pick<TestApp, 'seed' | 'row' | 'rows' | 'history' | 'failures'> {
  const call = (operation: string, request: JsonObject) => callService(engine.dynamo, operation, request);
  function read(operation: 'Scan' | 'Query', request: JsonObject): JsonObject[] {
    const found: JsonObject[] = [];
    let page: JsonObject | undefined;
    while (!page || page.LastEvaluatedKey) {
      page = call(operation, { ...request, ...(page && { ExclusiveStartKey: page.LastEvaluatedKey }) });
      found.push(...(page.Items as Record<string, Attribute>[]).map(rowOfItem));
    }
    return found;
  }
  const scan = (TableName: string) => read('Scan', { TableName });
  const order = (a: Json | undefined, b: Json | undefined) =>
    Buffer.compare(Buffer.from(a as string), Buffer.from(b as string));
  const rows = (pk?: string) =>
    scan(names.table)
      .filter((row) => (pk ?? row.pk) === row.pk)
      .sort((a, b) => order(a.pk, b.pk) || order(a.sk, b.sk));
  return {
    seed: (...given) =>
      given.flat().forEach((row) => call('PutItem', { TableName: names.table, Item: itemOfRow(row) })),
    row: (pk, sk) => rows(pk).find((row) => row.sk === sk),
    rows,
    history: (pk, sk) =>
      read('Query', {
        TableName: names.journalTable,
        KeyConditionExpression: 'id = :id',
        ExpressionAttributeValues: { ':id': { S: chainIdOf({ pk, sk }) } },
      }).map(({ text }) => JSON.parse(text as string) as JournalRecord),
    failures: () =>
      (scan(names.systemTable) as RunRow[])
        .filter(({ listing }) => listing === 'failed')
        .sort((a, b) => (a.time ?? 0) - (b.time ?? 0))
        .map(({ run = '', action, failure = '{}', undone }) => ({
          run,
          action,
          ...readFailure(failure),
          ...failedUndosIn(undone),
        })),
  };
}
