import { setTimeout as sleep } from 'node:timers/promises';
import { SFNClient, ValidateStateMachineDefinitionCommand } from '@aws-sdk/client-sfn';
import { isObject } from '../contract/json';
import { isDenied } from '../contract/denied';
import { partitionOf } from '../contract/partitions';
import { type App, definitionText, type MachinePlan } from '../translator/app';
import { inPartition } from '../translator/asl/resources';
import { DeployError, type Template } from './deployed';
import type { SdkConfig } from './sdk-config';

/** AWS allows this many calls, and then one a second. */
const BURST = 100;

/** A definition's file is named after its hash. */
function definitionOf({ name }: MachinePlan, template: Template | undefined): unknown {
  const machine = Object.values(template?.Resources ?? {}).find(
    ({ Properties }) => Properties?.StateMachineName === name,
  );
  const location = machine?.Properties?.DefinitionS3Location;
  return isObject(location) ? location.Key : undefined;
}

/** The machines that `next` would create or give another definition. */
export const changedMachines = ({ machines }: App, deployed: Template | undefined, next: Template): MachinePlan[] =>
  machines.filter((machine) => definitionOf(machine, next) !== definitionOf(machine, deployed));

/** The definition as CloudFormation will hand it over, with made-up ARNs for what does not exist yet. */
function filledIn({ definition }: MachinePlan, region: string): string {
  const partition = partitionOf(region).name;
  const arn = (service: string, resource: string) => `arn:${partition}:${service}:${region}:000000000000:${resource}`;
  return definitionText(inPartition(definition, partition))
    .replace(/\$\{connection_[^}]+\}/g, arn('events', 'connection/name/00000000-0000-0000-0000-000000000000'))
    .replace(/\$\{function_[^}]+\}/g, arn('lambda', 'function:name'));
}

/** Has AWS validate each definition, which creates nothing. It gives warnings, and throws if one is refused. */
export async function validateOnAws(machines: readonly MachinePlan[], sdk: SdkConfig): Promise<string[]> {
  const sfn = new SFNClient({ ...sdk, maxAttempts: 10 });
  const refusals: string[] = [];
  for (const [index, machine] of machines.entries()) {
    if (index >= BURST) await sleep(1000);
    const request = { definition: filledIn(machine, sdk.region), type: machine.type };
    try {
      const { result, diagnostics = [] } = await sfn.send(new ValidateStateMachineDefinitionCommand(request));
      if (result !== 'FAIL') continue;
      refusals.push(`AWS refuses the definition of ${machine.id}.`);
      for (const { message = '', location } of diagnostics)
        refusals.push(`  ${location ? `${location}: ` : ''}${message}`);
    } catch (error) {
      if (!isDenied(error)) throw error;
      return ['The definitions were not validated beforehand. That takes states:ValidateStateMachineDefinition on *.'];
    }
  }
  if (refusals.length > 0) throw new DeployError([...refusals, 'Nothing has been changed.'].join('\n'));
  return [];
}
