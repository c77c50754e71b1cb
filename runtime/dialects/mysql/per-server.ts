/**
 * SQL that only one of the two servers reads, since a statement is built before the server is known. Each takes the
 * other's for a comment. Names and placeholders must stay outside it.
 */

export const onMariadb = (text: string): string => `/*M! ${text} */`;

/** MariaDB skips the versions of MySQL 5.7 and later. */
export const onMysql = (text: string): string => `/*!80000 ${text} */`;
