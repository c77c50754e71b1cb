import type { Tls } from "./tls-params.js";

/** Why a login failed, if one with TLS turned the other way may work: the server has no TLS, or may want the other. */
export type TlsMismatch = (
  error: unknown,
  secure: boolean,
) => "no tls" | "other way" | undefined;

/** Connects with or without TLS, as the URL allows and the server takes. What worked last is tried first. */
export function withFallback<Taken>(
  [preferred, other]: Tls["tries"],
  mismatch: TlsMismatch,
  take: (secure: boolean) => Promise<Taken>,
): () => Promise<Taken> {
  if (other === undefined) return () => take(preferred);
  let worked: boolean | undefined;
  let first: Promise<Taken> | undefined;
  const tryOne = async (secure: boolean): Promise<Taken> => {
    const taken = await take(secure);
    worked = secure;
    return taken;
  };
  const tryBoth = async (): Promise<Taken> => {
    const secure = worked ?? preferred;
    try {
      return await tryOne(secure);
    } catch (error) {
      const why = mismatch(error, secure);
      if (!why) throw error;
      return tryOne(!secure).catch((next: unknown) => {
        throw why === "no tls" || !mismatch(next, !secure) ? next : error;
      });
    }
  };
  return () => {
    if (worked !== undefined) return tryBoth();
    // The first goes alone, since MySQL blocks a host after many broken handshakes in a row.
    if (first) return first.then(tryBoth);
    return (first = tryBoth().finally(() => (first = undefined)));
  };
}
