import { DescribeSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { isObject } from '../contract/json';
import { isDenied } from '../contract/denied';
import type { SdkConfig } from './sdk-config';
import { parseSecret } from './secret-reference';

export type SecretState =
  | { readonly kind: 'found'; readonly version: string }
  | { readonly kind: 'unusable'; readonly why: string }
  | { readonly kind: 'denied' };

/** Finds the version that a credential's `secretsManager` means today. No value is read. */
export async function describeSecret(written: string, sdk: SdkConfig): Promise<SecretState> {
  const { id, region = sdk.region, label, version: pinned } = parseSecret(written);
  const unusable = (what: string) => ({ kind: 'unusable', why: `the secret ${id} ${what}` }) as const;
  try {
    const { DeletedDate, VersionIdsToStages = {} } = await new SecretsManagerClient({ ...sdk, region }).send(
      new DescribeSecretCommand({ SecretId: id }),
    );
    if (DeletedDate) return unusable('is marked for deletion');
    const version = pinned ?? Object.entries(VersionIdsToStages).find(([, labels]) => labels.includes(label))?.[0];
    return version === undefined ? unusable(`has no ${label} value`) : { kind: 'found', version };
  } catch (error) {
    if (isObject(error) && error.name === 'ResourceNotFoundException')
      return unusable(`is not in Secrets Manager in ${region}`);
    if (isDenied(error)) return { kind: 'denied' };
    throw error;
  }
}
