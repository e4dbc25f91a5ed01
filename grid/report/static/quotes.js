// Rows of the calibration table, as text and in their units.

const formatHundredths = numberFormat({ minimumFractionDigits: 2, maximumFractionDigits: 2 });

function kindOf({ kind }) {
  if (kind === "fx_vol") return { label: "FX volatility", unit: "%", scale: 100 };
  if (kind === "equity_vol") return { label: "Equity volatility", unit: "%", scale: 100 };
  if (kind === "commodity_vol") return { label: "Commodity volatility", unit: "%", scale: 100 };
  const [, product, style] = /^(\w+)_(normal|black)_vol$/.exec(kind) ?? [];
  if (style === "normal") return { label: `Normal ${product} volatility`, unit: " bp", scale: 1e4 };
  if (style === "black") return { label: `Black ${product} volatility`, unit: "%", scale: 100 };
  return { label: kind, unit: "", scale: 1 };
}

const formatQuote = (quote, value) => formatHundredths((value ?? NaN) * kindOf(quote).scale) + kindOf(quote).unit;
const misfit = (quote) => (quote.fitted ?? NaN) - quote.market;
const term = (quote) => [quote.expiry, quote.tenor].filter(Boolean).join(" × ");
const isDifference = (quote) => /(RR|BF)$/.test(quote.strike);
const isFixedStrike = (quote) => Boolean(quote.strike) && Number.isFinite(Number(quote.strike));
const rootMeanSquare = (quotes) => Math.sqrt(quotes.reduce((sum, quote) => sum + misfit(quote) ** 2, 0) / quotes.length);
