// Numbers as text, the same in every locale.

function numberFormat(options) {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (Number.isFinite(value) ? format.format(value).replace("-", "−") : "n/a");
}

const formatWhole = numberFormat({ maximumFractionDigits: 0 });
const formatSmall = numberFormat({ maximumSignificantDigits: 3 });
const formatTwoDigits = numberFormat({ maximumSignificantDigits: 2 });
const formatFourDigits = numberFormat({ maximumSignificantDigits: 4 });
const formatPercent = numberFormat({ style: "percent", maximumSignificantDigits: 2 });
const formatRelativeChange = numberFormat({ style: "percent", minimumFractionDigits: 1, signDisplay: "exceptZero" });

// Anything smaller is what floating point leaves of a zero.
const ROUNDING_NOISE = 1e-6;

function withoutNoise(value) {
  return value !== null && Math.abs(value) < ROUNDING_NOISE ? 0 : value;
}

function formatAmount(value) {
  return Math.abs(value) >= 100 ? formatWhole(value) : formatSmall(withoutNoise(value));
}

function formatError(error) {
  return `± ${error >= 10 ? formatWhole(error) : formatTwoDigits(withoutNoise(error))}`;
}

/** A profile's point, to no more digits than the page holds. */
function formatPoint(value, error) {
  return `${formatFourDigits(withoutNoise(value))} ± ${formatTwoDigits(withoutNoise(error))}`;
}

function formatChange(value, base) {
  if (value === null || base === null) return "n/a";
  const change = withoutNoise(value - base);
  if (change === 0) return "unchanged";
  const amount = (change > 0 ? "+" : "") + formatAmount(change);
  return withoutNoise(base) === 0 ? amount : `${amount} (${formatRelativeChange(change / Math.abs(base))})`;
}
