// Floats as C and C++ print them, since that text reaches derivations.

/** A finite magnitude as an exact fraction. JS rounds halves up where C rounds them to even. */
function exactFraction(magnitude: number): [numerator: bigint, denominator: bigint] {
  let denominator = 1n;
  for (; !Number.isInteger(magnitude); magnitude *= 2) denominator *= 2n;
  return [BigInt(magnitude), denominator];
}

/** The digits of `magnitude × 10^power`, rounded half to even. */
function scaledDigits(magnitude: number, power: number): string {
  let [numerator, denominator] = exactFraction(magnitude);
  if (power >= 0) numerator *= 10n ** BigInt(power);
  else denominator *= 10n ** BigInt(-power);
  const quotient = numerator / denominator;
  const twiceRemainder = (numerator % denominator) * 2n;
  const roundUp = twiceRemainder > denominator || (twiceRemainder === denominator && quotient % 2n === 1n);
  return String(roundUp ? quotient + 1n : quotient);
}

function withPoint(digits: string, decimals: number): string {
  const padded = digits.padStart(decimals + 1, "0");
  const point = padded.length - decimals;
  return `${padded.slice(0, point)}.${padded.slice(point)}`;
}

function signed(value: number, format: (magnitude: number) => string): string {
  if (Number.isNaN(value)) return "nan";
  const sign = value < 0 || Object.is(value, -0) ? "-" : "";
  return sign + (Number.isFinite(value) ? format(Math.abs(value)) : "inf");
}

function exponentSuffix(exponent: number): string {
  return `e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

/** Without `decimals`, the fewest digits that read back exactly. */
function scientific(magnitude: number, decimals?: number): { digits: string; exponent: number } {
  const [mantissa, exponent] = magnitude.toExponential(decimals).split("e") as [string, string];
  return { digits: mantissa.replace(".", ""), exponent: Number(exponent) };
}

/** Six decimals, as `toString` gives: C's `%f`. */
export function formatFixed(value: number): string {
  return signed(value, (magnitude) => withPoint(scaledDigits(magnitude, 6), 6));
}

/** Six significant digits, as values are printed: C's `%g`. */
export function formatGeneral(value: number): string {
  const trimmed = (text: string): string => text.replace(/\.?0*$/, "");
  return signed(value, (magnitude) => {
    let { exponent } = scientific(magnitude, 20);
    let digits = scaledDigits(magnitude, 5 - exponent);
    if (digits.length > 6) [digits, exponent] = [digits.slice(0, 6), exponent + 1];
    if (exponent >= -4 && exponent < 6) return trimmed(withPoint(digits, 5 - exponent));
    return trimmed(withPoint(digits, 5)) + exponentSuffix(exponent);
  });
}

/** The shortest digits that read back exactly, laid out as Nix's JSON library does. */
export function formatJsonFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  return signed(value, (magnitude) => {
    const { digits, exponent } = scientific(magnitude);
    if (exponent < -4 || exponent >= 15) {
      return (digits.length === 1 ? digits : withPoint(digits, digits.length - 1)) + exponentSuffix(exponent);
    }
    const decimals = digits.length - 1 - exponent;
    return decimals > 0 ? withPoint(digits, decimals) : `${digits}${"0".repeat(-decimals)}.0`;
  });
}
