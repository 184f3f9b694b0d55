import {
  CognitoIdentityProviderClient,
  DescribeUserPoolCommand,
  paginateListUserPools,
} from '@aws-sdk/client-cognito-identity-provider';
import { partitionOf } from '../contract/partitions';
import { isDenied } from '../contract/denied';
import { customAttribute, MAX_CUSTOM_ATTRIBUTES, type PoolPlan, poolPlanOf } from '../contract/pool';
import type { App } from '../translator/app';
import { hasPool } from '../translator/parse/auth';
import { DeployError, type Outputs, type Template } from './deployed';
import type { PoolProps } from './pool';
import type { SdkConfig } from './sdk-config';
import { describeSecret } from './secret-versions';

export function refusePoolInChina({ config }: App, { region }: SdkConfig): void {
  if (hasPool(config.auth) && partitionOf(region).name === 'aws-cn')
    throw new DeployError('Cognito has no user pools in China. Set config.auth.pool to false, and name an issuer.');
}

/** Finds the pool that the stack has or can take back, and the secrets of its providers. `chosen` is a pool's id. */
export async function planPool(
  app: App,
  deployed: { readonly template: Template; readonly outputs: Outputs } | undefined,
  sdk: SdkConfig,
  chosen?: string,
): Promise<PoolProps> {
  if (!hasPool(app.config.auth)) return {};
  const plan = poolPlanOf(app.config.auth);
  const providerSecrets = await findSecrets(plan, sdk);
  const owned = Object.values(deployed?.template.Resources ?? {}).find(({ Type }) => Type === 'AWS::Cognito::UserPool');
  if (owned) {
    const names = ((owned.Properties?.Schema ?? []) as { Name: string }[]).map(({ Name }) => Name);
    // The first is the standard attribute `email`.
    const deployedAttributes = names.slice(1).map(customAttribute);
    const total = new Set([...deployedAttributes, ...plan.customAttributes]).size;
    if (total > MAX_CUSTOM_ATTRIBUTES)
      throw new DeployError(
        `The pool would have ${total} custom attributes, with those that it keeps from earlier deployments. Cognito allows ${MAX_CUSTOM_ATTRIBUTES}.`,
      );
    return { providerSecrets, deployedAttributes };
  }
  const cognito = new CognitoIdentityProviderClient(sdk);
  const userPoolId = chosen ?? deployed?.outputs.UserPoolId ?? (await leftOverPool(app, cognito));
  if (userPoolId !== undefined) await requireFit(userPoolId, plan, cognito);
  return { providerSecrets, userPoolId };
}

async function findSecrets({ login }: PoolPlan, sdk: SdkConfig): Promise<Record<string, string>> {
  const versions: Record<string, string> = {};
  for (const { name, secret } of login?.providers ?? []) {
    const found = await describeSecret(secret.secretsManager, sdk);
    if (found.kind === 'unusable')
      throw new DeployError(`The provider ${name} has no secret: ${found.why}. Store it, or change secretsManager.`);
    if (found.kind === 'found') versions[name] = found.version;
  }
  return versions;
}

/** CloudFormation imports a table by its name, but a pool has only a generated id. So we look for it. */
async function leftOverPool({ names }: App, client: CognitoIdentityProviderClient): Promise<string | undefined> {
  const ids: (string | undefined)[] = [];
  for await (const { UserPools = [] } of paginateListUserPools({ client }, { MaxResults: 60 })) {
    ids.push(...UserPools.filter(({ Name }) => Name === names.stack).map(({ Id }) => Id));
  }
  if (ids.length <= 1) return ids[0];
  throw new DeployError(
    `Several user pools are named ${names.stack}: choose one of ${ids.join(', ')} with --user-pool.`,
  );
}

/** The stack cannot change a pool that it has taken back. */
async function requireFit(UserPoolId: string, plan: PoolPlan, cognito: CognitoIdentityProviderClient): Promise<void> {
  const described = await cognito.send(new DescribeUserPoolCommand({ UserPoolId })).catch((error: unknown) => {
    if (!isDenied(error)) throw error;
  });
  if (!described?.UserPool) return;
  const {
    SchemaAttributes = [],
    AdminCreateUserConfig,
    AutoVerifiedAttributes,
    AccountRecoverySetting,
  } = described.UserPool;
  const isOpen = AdminCreateUserConfig?.AllowAdminCreateUserOnly === false;
  const recovers = AccountRecoverySetting?.RecoveryMechanisms?.some(({ Name }) => Name === 'verified_email');
  const changes = [
    ...plan.customAttributes
      .filter((name) => !SchemaAttributes.some(({ Name }) => Name === name))
      .map((name) => `Add the mutable string attribute ${name}.`),
    // Somebody may have opened the pool of an app without `login` by hand.
    plan.login && isOpen !== plan.allowsSignUp && `Turn self-registration ${isOpen ? 'off' : 'on'}.`,
    plan.allowsSignUp && !AutoVerifiedAttributes?.includes('email') && 'Have Cognito verify email addresses.',
    plan.login && !recovers && 'Turn on account recovery by email.',
  ].filter((change) => typeof change === 'string');
  if (changes.length === 0) return;
  const intro = `The pool ${UserPoolId} was left by a removal, so the stack cannot change it. Do this in Cognito's console first:`;
  throw new DeployError([intro, ...changes].join('\n  '));
}
