// Generates an index's option chain: Black's prices on an SSVI smile, with noise, spreads, ticks.

import { seededRandom } from "./random.js";

export const SPOT = 5000;
export const TODAY = "2026-01-02";

const DAYS_TO_EXPIRY = [28, 56, 91, 182, 364];
const [RATE, DIVIDEND_YIELD] = [0.04, 0.015];
const [CORRELATION, CURVATURE] = [-0.65, 0.9];
const TICK = 0.05;
const DAY_MS = 86_400_000;

/** Returns rows of expiry, strike, type, bid and ask. */
export function generatedChain() {
  const random = seededRandom();
  return DAYS_TO_EXPIRY.flatMap((days) => {
    const date = new Date(Date.parse(TODAY) + days * DAY_MS).toISOString().slice(0, 10);
    return [...quotes(days / 365, random)].map((quote) => [date, ...quote]);
  });
}

function* quotes(years, random) {
  const forward = SPOT * Math.exp((RATE - DIVIDEND_YIELD) * years);
  const discount = Math.exp(-RATE * years);
  const variance = years * (0.19 - 0.04 * Math.exp(-3 * years)) ** 2;
  const step = years < 0.3 ? 25 : 50;
  const [lowest, highest] = [-4.5, 2.3].map((z) => forward * Math.exp(z * Math.sqrt(variance)));
  for (let strike = step * Math.ceil(lowest / step); strike < highest; strike += step) {
    const k = Math.log(strike / forward);
    const call = discount * black(forward, strike, ssviVariance(k, variance));
    yield [strike, "call", ...bidAndAsk(call, random)];
    yield [strike, "put", ...bidAndAsk(call - discount * (forward - strike), random)];
  }
}

/** Returns the total variance at log-moneyness k, given that at the money. */
function ssviVariance(k, variance) {
  const z = (k * CURVATURE) / Math.sqrt(variance);
  const wings = Math.sqrt((z + CORRELATION) ** 2 + 1 - CORRELATION ** 2);
  return (variance / 2) * (1 + CORRELATION * z + wings);
}

function black(forward, strike, variance) {
  const totalVolatility = Math.sqrt(variance);
  const d = Math.log(forward / strike) / totalVolatility + totalVolatility / 2;
  return forward * normalCdf(d) - strike * normalCdf(d - totalVolatility);
}

/** Φ(x) = ½ + φ(x) (x + x³/3 + x⁵/(3·5) + …) */
function normalCdf(x) {
  let series = 0;
  for (let odd = 1, term = x; series + term !== series; term *= (x * x) / (odd += 2)) {
    series += term;
  }
  return 0.5 + (series * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}

function bidAndAsk(price, random) {
  const halfSpread = (0.15 + 0.16 * Math.sqrt(price)) * random.between(0.8, 1.4);
  const mid = price + halfSpread * random.between(-0.5, 0.5);
  const [bid, ask] = [mid - halfSpread, mid + halfSpread];
  const ticks = [Math.max(0, Math.floor(bid / TICK)), Math.ceil(ask / TICK)];
  return ticks.map((amount) => (amount * TICK).toFixed(2));
}
