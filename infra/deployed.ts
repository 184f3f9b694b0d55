import { CloudFormationClient, DescribeStacksCommand, GetTemplateCommand } from '@aws-sdk/client-cloudformation';
import { GetCallerIdentityCommand, STSClient } from '@aws-sdk/client-sts';
import type { App } from '../translator/app';
import { isObject, type JsonObject, messageOf } from '../contract/json';
import type { SdkConfig } from './sdk-config';

/** Something that the user can mend, in words that say how. */
export class DeployError extends Error {}

export interface Template {
  readonly Resources: Readonly<Record<string, { Type: string; Properties?: JsonObject; Metadata?: JsonObject }>>;
}

export type Outputs = Readonly<
  Record<'ApiUrl' | 'MachineArnPrefix', string> &
    Partial<Record<'UserPoolId' | 'UserPoolClientId' | 'LoginUrl' | 'LoginClientId' | 'MachineClients', string>>
>;

export async function readIdentity(sdk: SdkConfig): Promise<{ account: string; operator: string }> {
  try {
    const { Account = '', Arn = '' } = await new STSClient(sdk).send(new GetCallerIdentityCommand({}));
    return { account: Account, operator: Arn };
  } catch (error) {
    throw explainAwsError(error);
  }
}

/** Undefined when there is no such stack, or none that was ever completed. */
export async function readOutputs({ names }: App, sdk: SdkConfig): Promise<Outputs | undefined> {
  try {
    const { Stacks: [stack] = [] } = await new CloudFormationClient(sdk).send(
      new DescribeStacksCommand({ StackName: names.stack }),
    );
    const outputs = (stack?.Outputs ?? []).map(({ OutputKey, OutputValue }) => [OutputKey, OutputValue]);
    return outputs.length > 0 ? (Object.fromEntries(outputs) as Outputs) : undefined;
  } catch (error) {
    if (/Stack with id .* does not exist/.test(messageOf(error))) return undefined;
    throw explainAwsError(error);
  }
}

export async function readTemplate({ names }: App, sdk: SdkConfig): Promise<Template> {
  const { TemplateBody = '' } = await new CloudFormationClient(sdk).send(
    new GetTemplateCommand({ StackName: names.stack }),
  );
  return JSON.parse(TemplateBody) as Template;
}

export async function requireOutputs(app: App, sdk: SdkConfig): Promise<Outputs> {
  const outputs = await readOutputs(app, sdk);
  if (!outputs)
    throw new DeployError(
      `The stage ${app.config.stage} is not deployed: run rise deploy, or choose another with --stage.`,
    );
  return outputs;
}

const EXPLANATIONS: readonly [RegExp, string][] = [
  [
    /requires multi-factor authentication/,
    'The AWS profile needs an MFA code, and there is no terminal to ask in. Run this in one, or export a session with aws configure export-credentials --format env.',
  ],
  [/MultiFactorAuthentication failed/, 'AWS refused the MFA code. Each one works only once: wait for the next.'],
  [
    /CredentialsProviderError|Could not load credentials|no credentials have been configured|Unable to resolve AWS account/i,
    'No AWS credentials were found: run aws sso login or aws configure, or name a profile in config.profile.',
  ],
  [
    /ExpiredToken|InvalidClientTokenId|UnrecognizedClient/,
    'AWS refused the credentials as expired or unknown: log in again, as with aws sso login.',
  ],
  [
    /been bootstrapped|cdk-bootstrap\/.*not found|requires bootstrap stack version/,
    'This account and region are not bootstrapped for the CDK: run npx aws-cdk bootstrap aws://ACCOUNT/REGION once.',
  ],
];

export function explainAwsError(error: unknown): unknown {
  const text = `${isObject(error) ? String(error.name) : ''} ${messageOf(error)}`;
  const explanation = EXPLANATIONS.find(([pattern]) => pattern.test(text))?.[1];
  return explanation === undefined ? error : new DeployError(explanation, { cause: error });
}
