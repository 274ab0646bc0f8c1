// Prices, volatilities and expiries as a desk writes them.

import { axis } from "../plots/style.js";
import { fixed, listed, number, percent } from "../ui/format.js";

// In at-the-money deviations. Skew gives the lower tail more weight than the upper.
const NEAR_THE_MONEY = [-5, 3];

export const expiryName = ({ date, expiry }) => date ?? `${number(expiry)} years`;

export const daysTo = ({ expiry }) => 365 * expiry;

/** In cents, and finer for a small price that has more digits. */
export function price(value) {
  const finely = number(value, 5);
  return Math.abs(value) < 10 && /\.\d{3}|e/.test(finely) ? finely : fixed(value, 2);
}

/** Rounded down, so that 100% means every quote. */
export const insideShare = ({ inside_spread: share }) =>
  percent(Math.floor(1000 * (share ?? NaN) + 1e-9) / 1000);

export function arbitrageInWords({ arbitrage }) {
  const found = Object.entries(arbitrage).filter(([, amount]) => amount > 0);
  return listed(found.map(([kind, amount]) => `${fixed(amount, 0)} ${kind}`)) || "none";
}

export const quotedStrikes = (entry) => [entry.strike_min, entry.strike_max];

/** The part of the quoted strikes in which nearly all of the density lies. */
export function nearStrikes(entry) {
  const deviation = entry.atm_vol * Math.sqrt(entry.expiry);
  const [low, high] = NEAR_THE_MONEY.map((steps) => entry.forward * Math.exp(steps * deviation));
  const near = [Math.max(low, entry.strike_min), Math.min(high, entry.strike_max)];
  return near[0] < near[1] ? near : quotedStrikes(entry);
}

export const volatilityAxis = (title, settings) =>
  axis(title, { tickformat: ".1~%", hoverformat: ".2%", ...settings });
