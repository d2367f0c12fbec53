// @ts-check
// The surrogate tests: each channel's latest with its numbers, or one channel's history.

import { get, paced } from "./api.js";
import { chooser, keepInStep, make, row, setText, table } from "./dom.js";
import { regimeTitle } from "./regimes.js";
import { dayAndClock, number } from "./words.js";

/** @typedef {import("./regimes.js").Stay} Stay */
/** @typedef {import("./regimes.js").Regime} Regime */
/** @typedef {{ statistic: number, p_value: number, deviation: number, verdict: string }} Finding */
/** @typedef {{ channel: string, time_s: number, regime: number | null, fault: string | null, tests: Record<string, Finding> }} Round */

const RANKED = ["dvv", "band_phase", "slope"];
const HEADS = ["Channel", "Time", "Regime", "DVV", "Band-phase", "Slope", "Smoothness", "This round", "Regime's verdict"];
// In standard deviations, as the monitor counts a round's vote.
const [CLEARLY_LINEAR, CLEARLY_NONLINEAR] = [2.5, 5];
const [LATEST_S, MOST_ROWS] = [3600, 300];
const LEGEND =
  "Each number is the distance from linear surrogates in standard deviations (SD), with its p-value. " +
  `A round is nonlinear from ${CLEARLY_NONLINEAR} SD, and linear below ${CLEARLY_LINEAR}. Three like rounds settle a regime's verdict. ` +
  "Nonlinear is usual for EEG and ECG, and no sign of disease.";

/** @param {Round} round */
function voteOf({ fault, tests }) {
  if (fault) return `not tested: ${fault}`;
  if (tests.smoothness?.verdict === "deterministic") return "deterministic";
  const largest = Math.max(...RANKED.map((name) => tests[name].deviation));
  if (largest >= CLEARLY_NONLINEAR) return "nonlinear";
  return largest < CLEARLY_LINEAR ? "linear" : "unclear";
}

/** @param {Finding | undefined} finding */
const rankedCell = (finding) => (finding ? `${finding.deviation.toFixed(1).replace("-0.0", "0.0")} SD, p ${number(finding.p_value, 2)}` : "");

/**
 * @param {Round} round
 * @param {Stay} stay
 * @param {() => Regime[]} regimes
 */
function roundRow(round, stay, regimes) {
  const { smoothness } = round.tests;
  const [title, verdict] = [make("span"), make("span")];
  const element = row(
    round.channel,
    dayAndClock((stay.origin ?? 0) + round.time_s),
    title,
    ...RANKED.map((name) => rankedCell(round.tests[name])),
    smoothness ? `S ${smoothness.statistic.toFixed(2)}, ${smoothness.verdict}` : "",
    voteOf(round),
    verdict,
  );
  element.show = () => {
    const known = regimes().find(({ regime }) => regime === round.regime);
    setText(title, known?.name ? regimeTitle(known) : String(round.regime ?? ""));
    setText(verdict, known?.nature[round.channel] ?? (round.regime ? "not settled" : ""));
  };
  return element;
}

/** @param {Stay} stay */
export function testsPanel(stay) {
  /** @type {Regime[]} */
  let regimes = [];
  const choice = chooser("Show", [["", "Each channel's latest"]], () => refresh(true));
  const [body, caption] = [make("tbody"), make("p.faint")];
  const scroller = make("div.scroller", { tabIndex: 0, role: "region", ariaLabel: "Surrogate tests" }, table(HEADS, body));
  const element = make("section.panel.tests", {}, make("div.controls", {}, make("h2", {}, "Surrogate tests"), choice), caption, scroller);
  const refresh = paced(5000, async () => {
    const [channel, id] = [choice.select.value, stay.id];
    if (!id) return;
    /** @type {Round[] | null} */
    const rounds = await get(`api/v1/streams/${stay.stream}/surrogate-tests`, {
      stay: id,
      ...(channel ? { channel } : { from_s: stay.lastS - LATEST_S }),
    }).catch(() => null);
    if (!rounds || id !== stay.id) return;
    const latest = [...new Map(rounds.map((each) => [each.channel, each])).values()].sort((a, b) =>
      a.channel.localeCompare(b.channel, "en", { numeric: true }),
    );
    if (!channel) choice.offer([["", "Each channel's latest"], ...latest.map((each) => [each.channel, `History of ${each.channel}`])]);
    scroller.hidden = !rounds.length;
    setText(caption, rounds.length ? LEGEND : "No test has been run in this time.");
    keepInStep(
      body,
      channel ? rounds.reverse().slice(0, MOST_ROWS) : latest,
      (/** @type {Round} */ each) => `${id} ${each.channel} ${each.time_s}`,
      (/** @type {Round} */ each) => roundRow(each, stay, () => regimes),
    );
  });
  element.follow = (/** @type {Regime[]} */ known) => {
    regimes = known;
    refresh();
  };
  return element;
}
