import { quoteWith } from "../common-syntax.js";

/** The part of the syntax that names a table, for the files that `syntax.ts` itself imports. */
export const naming = { defaultSchema: "public", quoteName: quoteWith('"') };
