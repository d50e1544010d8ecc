export const signInTopic = (id: string): string => `sign-in:${id}`;
export const userTopic = (id: string): string => `user:${id}`;
