import { setTimeout as sleep } from 'node:timers/promises';
import {
  DescribeExecutionCommand,
  type DescribeExecutionOutput,
  type SFNClient,
  StartExecutionCommand,
  StartSyncExecutionCommand,
} from '@aws-sdk/client-sfn';
import { isObject, messageOf } from '../contract/json';
import { isDenied } from '../contract/denied';
import type { App } from '../translator/app';
import { DURABLE_SELF_CHECK, type Finding, SELF_CHECK } from '../translator/system/self-check';

type Ending = Pick<DescribeExecutionOutput, 'status' | 'output' | 'error' | 'cause'>;

const POLL_MS = 500;

/** The machine has a time-out of its own. */
async function runDurably(sfn: SFNClient, stateMachineArn: string): Promise<Ending> {
  const { executionArn } = await sfn.send(new StartExecutionCommand({ stateMachineArn }));
  for (let looks = 1; ; looks++) {
    await sleep(POLL_MS);
    const ending = await sfn.send(new DescribeExecutionCommand({ executionArn })).catch((error: unknown) => {
      // A run that has just been started may not show yet.
      if (!isObject(error) || error.name !== 'ExecutionDoesNotExist' || looks > 20) throw error;
    });
    if (ending && ending.status !== 'RUNNING') return ending;
  }
}

/** Runs the app's self-checks. `skipped` says which could not be run, where that is no fault of AWS's. */
export async function runSelfCheck({ machines }: App, sfn: SFNClient, machineArnPrefix: string) {
  const [findings, skipped]: [Finding[], string[]] = [[], []];
  const failed = (found: string) => findings.push({ assumption: 'the self-check runs', found });
  for (const { id, name } of machines.filter(({ id }) => id === SELF_CHECK || id === DURABLE_SELF_CHECK)) {
    const stateMachineArn = machineArnPrefix + name;
    try {
      const ending =
        id === SELF_CHECK
          ? sfn.send(new StartSyncExecutionCommand({ stateMachineArn }))
          : runDurably(sfn, stateMachineArn);
      const { status, output = '', error = '', cause = '' } = await ending;
      if (status === 'SUCCEEDED') findings.push(...(JSON.parse(output) as Finding[]));
      else failed(`${status ?? ''} ${error} ${cause}`.trim());
    } catch (error) {
      const isLeftOut = isObject(error) && error.name === 'StateMachineDoesNotExist';
      if (id === SELF_CHECK || !(isLeftOut || isDenied(error))) failed(messageOf(error));
      else if (isLeftOut)
        skipped.push('The self-check of durable runs was left out, since the stack has no room for it.');
      else skipped.push(`The self-check of durable runs takes states:StartExecution and DescribeExecution on ${name}.`);
    }
  }
  return { findings, skipped };
}
