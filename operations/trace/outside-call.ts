import { isObject, type Json, tryParseJson } from '../../contract/json';
import { isInDoubt } from '../../contract/services';
import { identifyState } from '../../contract/states';
import type { StepOutline } from '../../contract/steps';
import { textIn } from '../runs/run';
import type { AwsCall, Visit } from './visits';

/** What a step has sent. It is the same in each attempt. A private run has none of it. */
export interface Sent {
  readonly method?: string;
  readonly url?: string;
  readonly query?: Json;
  readonly headers?: Json;
  readonly body?: Json;
  readonly form?: Json;
  readonly input?: Json;
}

export interface Attempt {
  /** `unknown`: no definite answer came. `waiting`: one still may. */
  readonly outcome: 'ok' | 'failed' | 'unknown' | 'waiting';
  readonly started: number;
  readonly stopped?: number;
  /** The status of an HTTP reply, or else the name of an error. */
  readonly status?: number;
  readonly error?: string;
  /** A reply's body, a result, or what came with the error. */
  readonly answer?: Json;
}

/** A step's call to a service of `config.services`, without the wrapping of Step Functions. */
export interface OutsideCall {
  readonly service: string;
  /** The SDK call, such as `sesv2:sendEmail`. */
  readonly action?: string;
  /** The answer is a worker's. */
  readonly callback?: true;
  readonly sent: Sent;
  readonly attempts: readonly Attempt[];
  /** It may have had its effect, and nobody has heard. */
  readonly inDoubt: boolean;
}

const CALLBACK = '.waitForTaskToken';

export const waitsForToken = ({ resource }: AwsCall): boolean => resource.endsWith(CALLBACK);

const lacksAnswer = (call: AwsCall) => call.stopped === undefined || isInDoubt(call);

/** A definite answer, but the service may have acted before it gave it. */
export const gotServerError = ({ error = '' }: AwsCall): boolean => error.startsWith('States.Http.StatusCode.5');

/** It was cut off between two attempts, after a 5xx. It has not failed of that, so nothing else tells of it. */
export const wasCutOffRetrying = ({ calls, exited }: Pick<Visit, 'calls' | 'exited'>): boolean =>
  exited === undefined && calls.slice(-1).some(gotServerError);

/** For a state that is over. */
export const leavesDoubt = (visit: Pick<Visit, 'calls' | 'exited'>): boolean =>
  visit.calls.slice(-1).some(lacksAnswer) || wasCutOffRetrying(visit);

/** A name for the service that a state has called, where today's source has no such step. Undefined for our own calls. */
export function serviceCalledIn({ name, calls }: Pick<Visit, 'name' | 'calls'>): string | undefined {
  const { step = '', purpose } = identifyState(name);
  const { resource = '', request } = (purpose === undefined && calls.at(-1)) || {};
  const given = (member: string) => textIn(isObject(request) ? request : undefined, member) ?? '';
  if (resource === 'http:invoke') return /\/\/([^/]+)/.exec(given('ApiEndpoint'))?.[1] ?? 'http';
  // The users function goes by its bare name.
  if (resource.startsWith('lambda:')) return /(?::function:|\{function_)([\w-]+)/.exec(given('FunctionName'))?.[1];
  const service = /^aws-sdk:(\w+)/.exec(resource)?.[1];
  return (service === 'dynamodb' || service === 'sfn') && !/^[\d.]+ aws$/.test(step) ? undefined : service;
}

/** Undefined if the step has sent nothing to a service. `outline` is today's step of that name, and `status` the step's. */
export function outsideCallOf(
  outline: Pick<StepOutline, 'service'> | undefined,
  visits: readonly Visit[],
  status: string,
): OutsideCall | undefined {
  const own = visits.filter(({ name, calls }) => identifyState(name).purpose === undefined && calls.length > 0);
  const calls = own.flatMap((visit) => visit.calls);
  const [visit, last] = [own.at(-1), calls.at(-1)];
  const service = outline ? outline.service : visit && serviceCalledIn(visit);
  if (!visit || !last || service === undefined) return undefined;
  const isOpen = status === 'running';
  return {
    service,
    action: /^aws-sdk:([^.]+)/.exec(last.resource)?.[1],
    callback: waitsForToken(last) || undefined,
    sent: sentIn(last),
    attempts: calls.map((call) => attemptOf(call, isOpen)),
    // A log may lack the answer of a step that has succeeded.
    inDoubt: !isOpen && status !== 'ok' && leavesDoubt(visit),
  };
}

function sentIn({ resource, request }: AwsCall): Sent {
  if (!isObject(request) || resource.startsWith('aws-sdk:')) return { input: request };
  if (resource.startsWith('lambda:')) return { input: request.Payload };
  return {
    ...{ method: textIn(request, 'Method'), url: textIn(request, 'ApiEndpoint') },
    ...{ query: request.QueryParameters, headers: request.Headers },
    [request.Transform ? 'form' : 'body']: request.RequestBody,
  };
}

function attemptOf(call: AwsCall, isOpen: boolean): Attempt {
  const { started, stopped, hasFailed, error, cause } = call;
  if (stopped === undefined) return { outcome: isOpen ? 'waiting' : 'unknown', started };
  if (!hasFailed) return { outcome: 'ok', started, stopped, ...replyIn(call) };
  const status = /^States\.Http\.StatusCode\.(\d+)$/.exec(error ?? '')?.[1];
  return {
    ...{ outcome: lacksAnswer(call) ? 'unknown' : 'failed', started, stopped },
    ...(status === undefined ? { error } : { status: Number(status) }),
    answer: cause ? (tryParseJson(cause) ?? cause) : undefined,
  };
}

function replyIn({ resource, reply }: AwsCall): Pick<Attempt, 'status' | 'answer'> {
  if (isObject(reply) && resource === 'http:invoke')
    return { status: Number(reply.StatusCode), answer: reply.ResponseBody };
  return { answer: isObject(reply) && resource === 'lambda:invoke' ? reply.Payload : reply };
}
