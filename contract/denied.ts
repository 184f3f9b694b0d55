import { isObject } from './json';

/** Whether AWS has refused a call for lack of a permission. */
export const isDenied = (error: unknown): boolean => isObject(error) && error.name === 'AccessDeniedException';
