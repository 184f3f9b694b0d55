import { isZoned } from '../../translator/asl/scheduler';
import { ASSUMED, type Cost, costOf, costOfRouter, RATES } from '../../translator/cost';
import { isRouter } from '../../translator/system/router';
import { translateFolder } from '../../translator/translate';
import { printDiagnostics, tally } from '../load';
import type { CommonOptions } from '../options';
import { count, say, sayJson, table } from '../output';

export async function check({ dir, stage, json, cost }: CommonOptions & { cost?: boolean }): Promise<void> {
  const { app, diagnostics } = await translateFolder(dir, { stage });
  if (!app) process.exitCode = 1;
  if (json && cost && app) {
    printDiagnostics(diagnostics);
    return sayJson({ actions: app.actions.map(costOf), rates: RATES, assumed: ASSUMED });
  }
  if (json)
    return sayJson(diagnostics.map((found) => ({ ...found, action: found.action ?? null, step: found.step ?? null })));
  printDiagnostics(diagnostics, say);
  say(`${app ? `Checked ${count(app.actions.length, 'action')}: ` : ''}${tally(diagnostics)}.`);
  if (!cost || !app) return;
  const costs = app.actions.map(costOf);
  const router = app.machines.find(({ id }) => isRouter(id));
  const more = [
    ...(router ? [routing(costOfRouter(router))] : []),
    ...(costs.some(({ outsideCalls }) => outsideCalls > 0) ? CALLING_OUT : []),
    ...(app.actions.some(({ section }) => section === 'internal') ? [CALLED] : []),
    ...(app.actions.some(({ rules }) => rules.some(isZoned)) ? [ZONED] : []),
  ];
  for (const line of ['', ...costTable(costs), '', ...savingOf(costs), ...SMALL_PRINT, ...more]) say(line);
}

const money = (dollars: number) => `$${dollars.toFixed(2)}`;

/** Names the action that would save most. */
function savingOf(costs: readonly Cost[]): string[] {
  const [most] = costs.filter(({ parts }) => parts.logs > 0).sort((a, b) => b.parts.logs - a.parts.logs);
  if (!most) return [];
  const { id, dollars, parts } = most;
  return [
    `With traces: 'failures', a run that succeeds logs nothing. ${id} would cost ${money(dollars - parts.logs)}.`,
    '',
  ];
}

function costTable(costs: readonly Cost[]): string[] {
  return table([
    ['Action', 'Type', 'States', 'DynamoDB calls', 'A million runs', 'Step Functions', 'DynamoDB', 'Logs', 'Other'],
    ...costs.map(({ id, type, states, dynamoCalls, dollars, parts }) => [
      id,
      type.toLowerCase(),
      String(states),
      String(dynamoCalls),
      ...[dollars, ...Object.values(parts)].map(money),
    ]),
  ]);
}

const { perMillion: each, perGbSecond } = RATES;
const SMALL_PRINT = [
  'An estimate for the longest way to succeed, with one item in each loop, under 4 KB a read, 1 KB a write, and nothing retried or caught.',
  "A Standard run's start and end are transitions too. Other is the HTTP API, the Lambdas and EventBridge.",
  `It assumes ${ASSUMED.msPerCall} ms a call, ${ASSUMED.msPerUsersCall} ms a users call and ${ASSUMED.bytesPerLogEvent} bytes a log event, and leaves out storage, indexes and Cognito.`,
  `Rates of ${RATES.date} in ${RATES.region}, for a million: $${each.transitions} transitions, $${each.expressRuns} Express runs, $${each.readUnits} reads, $${each.writeUnits} writes,`,
  `$${each.httpRequests} HTTP requests, $${each.lambdaRequests} Lambda requests, $${each.events} events. A GB-second: $${perGbSecond.express} Express, $${perGbSecond.lambda} Lambda. A GB of logs: $${RATES.perGbOfLogs}.`,
];

const CALLING_OUT = [
  `A call to a service is a Task that takes ${ASSUMED.msPerOutsideCall} ms more, and a function's is also a Lambda request. Waiting for a callback is free.`,
  'It leaves out what the services charge, the running time of your functions and workers, data transfer and stored credentials.',
];

const routing = (dollars: number) =>
  `An event for a wait-for or a cancel-on also runs a router. That adds $${dollars} for a million that each wake one run.`;

const ZONED = `A schedule with a timezone adds $${each.zonedStarts} a million for EventBridge Scheduler, before its free tier.`;

const CALLED = "The price of an internal action comes on top of its caller's, once for each call.";
