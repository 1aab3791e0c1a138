#import "../lib.typ": *

#let settings = run.config.backtest
#let cells = rows("backtest_misses")
#let promises = rows("backtest_calibration")
#let facts = numbers("backtest")

#let titles = (certified: [certified], cvar: [CVaR], equal: [equal weights])
#let of(strategy) = cells.filter(row => row.strategy == strategy)
#let ours = of("certified")
#let rival(row, strategy) = of(strategy).find(it => it.model == row.model and it.floor == row.floor)
#let rates(items) = span(items.map(row => row.miss_rate), x => percent(x, 0))
#let returns(items, key) = span(items.map(row => row.at(key)), x => fixed(x, 2))
#let in-cases(test) = {
  let n = ours.filter(test).len()
  if n == ours.len() [in every case]
  else if n == 0 [in no case]
  else [in #spelt(n) of the #spelt(ours.len()) cases]
}
#let allowed = [#setting(100 * settings.risk, 0)%]
#let too-often(row) = row.miss_rate > settings.risk
#let rejected(row) = row.miss_rate_low > settings.risk
#let compared = promises.map(row => row.model).dedup()
#let at-risk = promises.filter(row => row.risk == settings.risk)
#let kept(model, months) = at-risk.find(row => row.model == model and row.months == months)
#let complete = compared.filter(model => kept(model, 12) != none and kept(model, 1) != none)
#let interval(row) = [#fixed(100 * row.miss_rate_low, 1)–#percent(row.miss_rate_high, 1)]
#let whole = of("equal").first()

= The floor on real prices <backtest>

Every certificate so far is about a fitted model. An investor wants to know how often the floor is
missed in the market, so we walk forward through the month-end prices of the #facts.n_assets assets
of the market #raw(settings.market). At a start every #if settings.step_months == 1 [month] else [
#settings.step_months months] from #facts.first_start to #facts.last_start, we fit a model to the
preceding #settings.lookback_years years alone, choose a portfolio, and hold it for a year. Cash
earns nothing and trading is free.
#if "bootstrap" in settings.models [
  The bootstrap model compounds twelve past monthly returns, drawn independently and for all assets
  together, so it keeps the crashes that the lognormal fit smooths over.
]
#if "cautious" in settings.models + compared [

  The _cautious_ model allows for the errors of its own fit. It shrinks the correlations of monthly
  returns toward their mean @ledoit2004, and each asset's growth toward the common growth
  @jorion1986 and then toward zero, which about halves it after ten years of prices. Only gains
  count in the variance that lifts a growth to an expected return, so a fall never raises it.
  Recent months count more in its volatilities, the error of the growth widens them, and a random
  turbulence common to all assets fattens the tails.
  *The model was chosen with these prices in view:* 
  its variants were compared on skfolio's 20 stocks and on two other sets of US stocks. Each fit
  sees the past alone, but that choice did not, so its results on those stocks flatter it.
]

== Three strategies

The _certified_ portfolio is optimised by removal on
#count(settings.n_scenarios) scenarios, and shown on fresh ones to have a violation of at most
#allowed in the model, at $beta = #scientific(settings.beta, 0)$. The _CVaR_ portfolio has the best
expected return among those whose worst #allowed of as many scenarios reach the floor on average
@rockafellar2000.
_Equal weights_ use no model and hold no cash.

#if whole.n_independent < whole.n_periods [
  The #whole.n_periods one-year periods overlap, so one crash is counted several times. We
  therefore give the Clopper–Pearson interval @clopper1934 of the observed rate at the number of years that do
  not overlap, #setting(calc.round(whole.n_independent, digits: 1), 0). However strongly neighbours
  depend on each other, the rate varies no more than it would among those.
] else [
  The #whole.n_periods one-year periods do not overlap, and we give the Clopper–Pearson interval
  of the observed rate.
]
The interval takes disjoint years to be independent.

#data-table(
  (
    table.cell(colspan: 3)[],
    table.cell(colspan: 3, align: center)[Floor missed],
    table.cell(colspan: 3, align: center)[Gross return],
    [],
    [Model], [$v$], [Strategy], [periods], [rate], [#percent(facts.level, 0) interval],
    [expected], [realised], [worst], [Cash],
  ),
  cells.map(row => (
    ..if row.strategy == "certified" { (row.model, setting(row.floor, 2)) } else { ([], []) },
    titles.at(row.strategy),
    [#row.n_missed of #row.n_periods],
    percent(row.miss_rate, 1),
    interval(row),
    fixed(row.mean_expected_return, 3),
    fixed(row.mean_return, 3),
    fixed(row.worst_return, 3),
    percent(row.mean_cash, 0),
  )),
  labels: 3,
  breaks: changes(cells, row => (row.model, row.floor)),
  caption: [
    How often the floor was really missed, where the rule allows #allowed. The model's expected
    return, the realised return and the cash are means over the starts.
  ],
) <tab-backtest>

The certified portfolios missed their floor in #rates(ours) of the periods (@tab-backtest). That is
more than the #allowed allowed #in-cases(too-often), and the whole interval lies above #allowed
#in-cases(rejected). The cases share one history, so they are not separate pieces of evidence.
#if facts.years_of_misses.len() > 0 [
  The misses fell in periods that ended in #listed(facts.years_of_misses.map(str)).
]
The worst year of a certified portfolio returned #returns(ours, "worst_return")
(@fig-backtest): a chance constraint says nothing of how far a floor is missed.

#for model in ours.map(row => row.model).dedup() {
  let own = ours.filter(row => row.model == model)
  [
    The #model model expected a mean return of #returns(own, "mean_expected_return") from these
    portfolios, and they realised #returns(own, "mean_return").
  ]
}
#if ours.any(row => row.mean_expected_return > row.mean_return) [
  A shortfall is to be expected of an optimiser, which favours the assets whose past was luckiest.
  The same optimism moves the modelled distribution away from the floor.
]

CVaR missed in #rates(of("cvar")) of the periods. It missed less often than the certified portfolio
#in-cases(row => rival(row, "cvar").miss_rate < row.miss_rate), and earned less
#in-cases(row => rival(row, "cvar").mean_return < row.mean_return). Equal weights missed in
#rates(of("equal")) of the periods and returned #fixed(whole.mean_return, 2). They missed less often
#in-cases(row => rival(row, "equal").miss_rate < row.miss_rate), and earned more
#in-cases(row => rival(row, "equal").mean_return > row.mean_return).
#if ours.all(row => ("cvar", "equal").all(name => {
  let rate = rival(row, name).miss_rate
  row.miss_rate_low <= rate and rate <= row.miss_rate_high
})) [
  Each of these rates lies within the certified portfolio's interval.
]
#if run.config.markets.at(settings.market).source == "skfolio" [
  These stocks, which come with the skfolio library @nicolini2025, were picked with hindsight: none of them
  failed. That flatters all three strategies.
]

#plot(
  "backtest_returns",
  caption: [
    The return of each period, with portfolios from the #settings.models.first() model.
  ],
) <fig-backtest>

== Promised and observed

A model is of use if the risk that it promises is the one that is observed. @tab-promises sets the
models side by side, over a year and over a month, and @fig-promises varies the promise.

#data-table(
  (
    table.cell(colspan: 3)[],
    table.cell(colspan: 3, align: center)[Floor missed],
    table.cell(colspan: 3, align: center)[Gross return],
    [],
    [Horizon], [$v$], [Model], [periods], [rate], [#percent(facts.level, 0) interval],
    [expected], [realised], [worst], [Cash],
  ),
  at-risk.sorted(key: row => -row.months).map(row => (
    if row.months == 12 [year] else [month],
    setting(row.floor, 2),
    row.model,
    [#row.n_missed of #row.n_periods],
    percent(row.miss_rate, 1),
    interval(row),
    fixed(row.mean_expected_return, 3),
    fixed(row.mean_return, 3),
    fixed(row.worst_return, 3),
    percent(row.mean_cash, 0),
  )),
  labels: 3,
  breaks: changes(at-risk.sorted(key: row => -row.months), row => row.months),
  caption: [The portfolios that each model certifies for a risk of #allowed.],
) <tab-promises>

#for model in complete {
  let (year, own) = (kept(model, 12), promises.filter(row => row.model == model))
  let n = own.filter(row => row.miss_rate_low > row.risk).len()
  [
    The #model model missed in #percent(year.miss_rate, 1) of the years and
    #percent(kept(model, 1).miss_rate, 1) of the months. It expected a yearly return of
    #fixed(year.mean_expected_return, 2) and realised #fixed(year.mean_return, 2), with
    #percent(year.mean_cash, 0) in cash. Its whole interval lies above the promise at #spelt(n) of
    its #spelt(own.len()) points.
  ]
}

#plot(
  "backtest_promises",
  caption: [
    The observed miss rate of certified portfolios, with its #percent(facts.level, 0) interval,
    against the risk that they were certified for. Points above the dotted line miss too often.
  ],
) <fig-promises>

#let by-model = listed(complete.map(model => [#percent(kept(model, 12).miss_rate, 0) (#model)]))
#summary[
  On real prices, portfolios certified for a risk of #allowed missed their floor in
  #if complete == () { rates(ours) } else { by-model } of years.
]
#lesson[
  #if ours.any(too-often) [
    A certificate removes the error of sampling and leaves that of the model: on real prices, the
    floor was missed more often than the model allowed #in-cases(too-often).
  ] else [
    On real prices the floor was missed no more often than the model allowed, but one history is
    too short to confirm a model.
  ]
  #if "lognormal" in complete and "cautious" in complete {
    let (bold, wary) = (kept("lognormal", 12), kept("cautious", 12))
    [
      Allowing for the errors of the fit took the yearly miss rate from #percent(bold.miss_rate, 0)
      to #percent(wary.miss_rate, 0), and the mean return from #fixed(bold.mean_return, 2) to
      #fixed(wary.mean_return, 2).
    ]
  }
]
