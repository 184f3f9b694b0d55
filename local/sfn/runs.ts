import type { MachineType } from '../../translator/asl/types';
import type { SqlValue, Store } from '../store/store';
import type { Histories } from './history';
import type { MapRuns, Place } from './map-runs';
import { machineArn } from './machines';

export const STATUSES = ['RUNNING', 'SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'] as const;
export type Status = (typeof STATUSES)[number];

export interface Run {
  /** Rises with each run. A child's is below zero. */
  readonly id: number;
  readonly arn: string;
  readonly name: string;
  readonly machine: string;
  readonly revision: string;
  readonly type: MachineType;
  readonly status: Status;
  /** Times are epoch milliseconds. */
  readonly started: number;
  readonly stopped?: number;
  readonly redriven?: number;
  readonly redrives: number;
  /** `input`, `output` and `cause` are not stored for an Express machine that logs no data. */
  readonly input?: string;
  readonly output?: string;
  readonly error?: string;
  readonly cause?: string;
  /** A text to find it by, which means nothing to the engine. */
  readonly label?: string;
  /** Only a child of a distributed Map has it. */
  readonly place?: Place;
}

/** A child's machine is named with the label of its Map. */
export const machineArnOf = ({ machine, place }: Run): string =>
  machineArn(place ? `${machine}/${place.label}` : machine);

export interface RunFilter {
  readonly machine?: string;
  readonly name?: string;
  readonly namePrefix?: string;
  readonly status?: Status;
  /** Only runs with a lower id. */
  readonly before?: number;
  /** Not those of machines whose names begin so. */
  readonly exceptMachines?: string;
  readonly label?: string;
  /** Only runs that were open at some time in this span. */
  readonly from?: number;
  readonly to?: number;
}

/** A closed run is kept for AWS's 90 days, or until this many newer runs have started. */
export const RETENTION = { days: 90, runs: 100_000 };

/** AWS lists an ended run by its end, and an open one by its start. It does not say which come first. Here the open do. */
const OPEN_FIRST = 1e15;
const AWS_ORDER = `coalesce(stopped, started + ${OPEN_FIRST})`;

/** Where a page of runs in that order has ended. */
export const bookmarkOf = ({ id, started, stopped }: Run): string => `${stopped ?? started + OPEN_FIRST}-${id}`;

type Row = { id: number; run: string };
const runOf = ({ id, run }: Row): Run => ({ ...(JSON.parse(run) as Run), id });

/** The runs that are no children. */
export class Runs {
  private lastId: number;

  constructor(
    private readonly store: Store,
    private readonly histories: Histories,
    private readonly mapRuns: MapRuns,
  ) {
    store.define(`
      CREATE TABLE IF NOT EXISTS sfn_runs (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, machine TEXT NOT NULL, revision TEXT NOT NULL,
        status TEXT NOT NULL, started INTEGER NOT NULL, stopped INTEGER, label TEXT, run TEXT NOT NULL
      );
      CREATE INDEX IF NOT EXISTS sfn_runs_by_name ON sfn_runs (name);
      CREATE INDEX IF NOT EXISTS sfn_runs_by_machine ON sfn_runs (machine);
      CREATE INDEX IF NOT EXISTS sfn_runs_as_on_aws ON sfn_runs (machine, ${AWS_ORDER});
      CREATE INDEX IF NOT EXISTS sfn_runs_by_label ON sfn_runs (label) WHERE label IS NOT NULL;
      CREATE INDEX IF NOT EXISTS sfn_runs_by_status ON sfn_runs (status)`);
    this.lastId = store.get<{ id: number | null }>('SELECT max(id) AS id FROM sfn_runs')?.id ?? 0;
  }

  nextId(): number {
    return ++this.lastId;
  }

  save(run: Run): void {
    const { id, name, machine, revision, status, started, stopped = null, label = null } = run;
    this.store.run(
      `INSERT INTO sfn_runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET status = excluded.status, stopped = excluded.stopped, run = excluded.run`,
      ...[id, name, machine, revision, status, started, stopped, label, JSON.stringify(run)],
    );
  }

  /** Newest first. */
  list({ machine, name, namePrefix, status, before, exceptMachines, label, from, to }: RunFilter, limit = -1): Run[] {
    const tests = Object.entries({
      'name = ?': name,
      'name >= ?': namePrefix,
      'name < ?': namePrefix && `${namePrefix}\u{10ffff}`,
      'machine = ?': machine,
      'status = ?': status,
      'id < ?': before,
      'instr(machine, ?) != 1': exceptMachines,
      'label = ?': label,
      '(stopped IS NULL OR stopped >= ?)': from,
      'started <= ?': to,
    }).filter((test): test is [string, string | number] => test[1] !== undefined);
    const where = tests.map(([test]) => test).join(' AND ') || '1';
    const index = (name ?? namePrefix) === undefined ? '' : 'INDEXED BY sfn_runs_by_name';
    const values: SqlValue[] = [...tests.map(([, value]) => value), limit];
    const sql = `SELECT id, run FROM sfn_runs ${index} WHERE ${where} ORDER BY id DESC LIMIT ?`;
    return this.store.all<Row>(sql, ...values).map(runOf);
  }

  /** A page of `ListExecutions`. */
  listAsAws(machine: string, status: Status | undefined, bookmark: string | undefined, limit: number): Run[] {
    const [place = 2 * OPEN_FIRST, id = 0] = bookmark?.split('-').map(Number) ?? [];
    const sql = `SELECT id, run FROM sfn_runs INDEXED BY sfn_runs_as_on_aws
      WHERE machine = ?1 AND ${AWS_ORDER} BETWEEN ?2 AND ?3 AND (${AWS_ORDER} < ?3 OR id < ?4) AND status = coalesce(?5, status)
      ORDER BY ${AWS_ORDER} DESC, id DESC LIMIT ?6`;
    const lowest = status === 'RUNNING' ? OPEN_FIRST : 0;
    return this.store.all<Row>(sql, machine, lowest, place, id, status ?? null, limit).map(runOf);
  }

  prune(now: number, { days, runs } = RETENTION): void {
    const old = 'SELECT id FROM sfn_runs WHERE stopped IS NOT NULL AND (stopped < ? OR id <= ?)';
    for (const { id } of this.store.all<{ id: number }>(old, now - days * 86_400_000, this.lastId - runs)) {
      this.histories.remove(id);
      this.mapRuns.removeUnder(id);
      this.store.run('DELETE FROM sfn_runs WHERE id = ?', id);
    }
  }
}
