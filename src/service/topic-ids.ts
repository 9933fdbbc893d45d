/** Sixteen zero bytes, by which a broker says that a topic has no id yet. Stores and vaults may hold it. */
export const NO_TOPIC_ID = 'A'.repeat(22);

/** Whether two ids show that a topic was deleted and made again. An id that is missing shows nothing. */
export function areOtherTopics(...ids: [string | null | undefined, string | null | undefined]): boolean {
  return ids[0] !== ids[1] && ids.every((id) => typeof id === 'string' && id !== NO_TOPIC_ID);
}
