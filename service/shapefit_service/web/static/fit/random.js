// Repeatable random numbers, which Math.random does not give: Park and Miller's generator.

const MODULUS = 2 ** 31 - 1;
const MULTIPLIER = 48271;

/** Returns a generator that starts from the same seed each time. */
export function seededRandom() {
  let state = 20210;
  const uniform = () => (state = (state * MULTIPLIER) % MODULUS) / MODULUS;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return {
    normal,
    between: (low, high) => low + (high - low) * uniform(),
    /** A lognormal factor of mean one. */
    lognormal: (deviation) => Math.exp(deviation * normal() - deviation ** 2 / 2),
  };
}
