import { isInDoubt } from '../../contract/services';
import { Journal } from '../audit/journal';
import type { RunArchive } from '../runs/archive';
import type { Target } from '../target';
import { wasCutOffRetrying } from '../trace/outside-call';
import type { AwsCall } from '../trace/visits';
import type { Stay } from './lines';

export const isRead = ({ resource }: AwsCall): boolean => /:(?:getItem|query)$/.test(resource);

export const mayHaveWorked = (call: AwsCall): boolean => !isRead(call) && (call.error === undefined || isInDoubt(call));

/** The calls by which a step that has not finished may have had its effect. */
export const doubtfulCalls = (pass: readonly Stay[]): AwsCall[] =>
  pass
    .filter(({ purpose }) => purpose === undefined)
    .flatMap((stay) => (wasCutOffRetrying(stay) ? stay.calls : stay.calls.filter(mayHaveWorked)));

/** Its first part is a record or a receipt, so whether it was applied can be looked up. */
export const leavesProof = ({ resource }: AwsCall): boolean => resource.endsWith(':transactWriteItems');

interface Transaction {
  readonly TransactItems?: readonly {
    readonly Put?: {
      readonly Item?: Partial<Record<'id' | 'write' | 'pk' | 'sk', { S: string }>> & { readonly seq?: { N: string } };
    };
  }[];
}

const proofIn = ({ request }: AwsCall) => (request as Transaction | undefined)?.TransactItems?.[0]?.Put?.Item ?? {};

/** What one of these attempts at one write has left, if any was applied. A receipt has no `seq`. */
export async function proofLeftBy(
  calls: readonly AwsCall[],
  archive: RunArchive,
): Promise<{ seq?: number } | undefined> {
  const { pk, sk } = calls.map(proofIn)[0] ?? {};
  if (pk && sk) return (await archive.table.get({ pk: pk.S, sk: sk.S })) && {};
  const seq = await recordMadeBy(calls, archive.target);
  return seq === undefined ? undefined : { seq };
}

async function recordMadeBy(calls: readonly AwsCall[], target: Target): Promise<number | undefined> {
  const tried = calls.map(proofIn).flatMap(({ id, seq, write }) => {
    return id && seq && write ? { id: id.S, seq: Number(seq.N), write: write.S } : [];
  });
  const journal = new Journal(target);
  try {
    const found = await journal.findRecords([...new Map(tried.map((attempt) => [attempt.seq, attempt])).values()]);
    return found.find(({ record }) => record?.write === tried[0]?.write)?.seq;
  } finally {
    journal.close();
  }
}
