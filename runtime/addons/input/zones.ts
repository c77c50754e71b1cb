/** Between a zone's clock and instants. Seconds are counted from 1970, and offsets are seconds east of UTC. */

import { ValidationError } from "../../core/errors.js";

export interface Zone {
  readonly name: string;
  offsetAt(seconds: number): number;
}

const DAY = 86_400;
const MAX_CACHED = 64;
const zones = new Map<string, Zone>();

export function zoneNamed(name: unknown, table: string): Zone | undefined {
  if (name === undefined) return undefined;
  const zone =
    typeof name === "string" ? (zones.get(name) ?? makeZone(name)) : undefined;
  if (zone) return zone;
  throw new ValidationError(
    'timeZone must name a time zone, such as "Europe/Berlin" or "UTC"',
    { table },
  );
}

function makeZone(name: string): Zone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", {
      timeZone: name,
      timeZoneName: "longOffset",
    });
  } catch {
    return undefined;
  }
  const zone: Zone = {
    name: format.resolvedOptions().timeZone,
    offsetAt(seconds) {
      const [, sign, hours = 0, minutes = 0, rest = 0] =
        /GMT([+−-])(\d\d):(\d\d)(?::(\d\d))?/.exec(
          format.format(seconds * 1000),
        ) ?? [];
      const size = +hours * 3600 + +minutes * 60 + +rest;
      return sign === "+" ? size : 0 - size;
    },
  };
  if (zones.size >= MAX_CACHED) zones.clear();
  zones.set(name, zone);
  return zone;
}

/** The offsets at which the zone's clock shows this time: none if it is skipped, and two if it is repeated. */
export function offsetsOf(zone: Zone, clock: number): number[] {
  const near = [clock - DAY, clock, clock + DAY].map((at) => zone.offsetAt(at));
  return [...new Set(near)].filter(
    (offset) => zone.offsetAt(clock - offset) === offset,
  );
}

export function formatOffset(offset: number): string {
  const clock = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 19);
  return (offset < 0 ? "-" : "+") + clock.replace(/:00$/, "");
}
