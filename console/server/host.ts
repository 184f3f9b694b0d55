import type { IncomingHttpHeaders } from 'node:http';
import type { Json, JsonObject } from '../../contract/json';
import type { Attribute } from '../../contract/rows';
import type { RunEvent, RunSummary } from '../../operations/runs/run';
import type { Target } from '../../operations/target';
import type { App } from '../../translator/app';
import type { Definition } from '../../translator/asl/types';

/** What the console needs from the place where the app runs, beyond what operations do through the AWS SDK. */
export interface ConsoleHost {
  /** Set for a deployed stage. */
  readonly aws?: { readonly account: string; readonly region: string };
  /** Set in `rise dev`. */
  readonly dev?: DevPowers;
  /** The app as it is now. A save replaces it. */
  app(): App;
  target(): Target;
  /** Newest first. `next` is the `before` of the following page. */
  listRuns(filter: RunsFilter, limit: number): Promise<{ runs: RunSummary[]; next?: number }>;
  /** Takes an id, its short form or its beginning. Rejects with an `OperationError` if that names no one run. */
  readRun(id: string): Promise<RecordedRun>;
  /** Takes a whole id, and a time within the run. Undefined if the run is gone. */
  summaryOf(id: string, around?: number): Promise<RunSummary | undefined>;
  /** The history of any run, a child run's too. Empty if it is gone. */
  readHistory(arn: string): Promise<RunEvent[]>;
  /** The items of the app's table. `next` is the `after` of the following page. */
  listItems(filter: RowsFilter, limit: number): Promise<{ items: Record<string, Attribute>[]; next?: string }>;
  /** Takes a function to call whenever a run may have started, ended or begun to wait. */
  onRunChange(listener: () => void): void;
  /** Resolves once all that has happened would survive a crash. */
  durable(): Promise<void>;
  /** Listens on loopback only. */
  listen(port: number, handle: (request: ConsoleRequest) => Promise<ConsoleReply>): Promise<ConsoleListener>;
}

/** What can be done only to an app on the local engine. */
export interface DevPowers {
  /** Ends a run's waits in this state, or else all its Wait states. Gives their number. */
  skipWaits(id: string, state?: string): number;
  fireSchedule(action: string): void;
  /** An ID token of the app's own pool. */
  issueToken(user: { sub: string; groups: string[]; claims: JsonObject }): Promise<string>;
  /** The headers that sign a delivery, or none if the action is no webhook. */
  sign(action: string, body: string): Promise<Record<string, string>>;
  /** Gives the reason if the bus refused it. */
  sendEvent(event: AppEvent): string | undefined;
  /** Newest first. */
  recentEvents(): LoggedEvent[];
}

export interface LoggedEvent {
  readonly id: string;
  readonly time: number;
  readonly source: string;
  readonly event: string;
  /** Absent if it may hold a secret. */
  readonly detail?: Json;
  /** The run that has emitted it. */
  readonly emitter?: string;
  readonly started: readonly RunSummary[];
}

export const STATUSES = ['RUNNING', 'SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'] as const;

/** In place of a status, it asks for the list of `rise runs --failed`. */
export const UNRESOLVED = 'UNRESOLVED';

export interface RunsFilter {
  /** Without it, the runs of system machines are left out. */
  readonly action?: string;
  readonly status?: (typeof STATUSES)[number];
  readonly caller?: string;
  /** The beginning of an id, or of its short form. */
  readonly id?: string;
  readonly before?: number;
}

export interface RecordedRun {
  readonly summary: RunSummary;
  readonly input?: string;
  readonly history: RunEvent[];
  readonly isDurable: boolean;
  /** The definition that the run began with, as far as that is known. */
  readonly definition: Definition;
  /** How today's source compares with that. AWS does not tell which definition an Express run had. */
  readonly source: 'same' | 'changed' | 'unknown';
}

export interface RowsFilter {
  readonly pk?: string;
  readonly after?: string;
}

export interface AppEvent {
  readonly source: string;
  readonly event: string;
  /** JSON text. */
  readonly detail: string;
}

export interface ConsoleRequest {
  readonly method?: string;
  readonly url?: string;
  readonly headers: IncomingHttpHeaders;
  /** False for a page that reached us by pointing a name of its own at this machine. */
  readonly hasLoopbackHost: boolean;
  /** Undefined when the body is over the limit. */
  readBody(limit: number): Promise<Buffer | undefined>;
}

export interface ConsoleReply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

export interface ConsoleListener {
  readonly url: string;
  close(): Promise<void>;
}
