"""Everyday model fits in six libraries, on the public data that these libraries bundle.

`FITS` maps each library to its fits by name. A fit is a function that makes the library call SciPy,
with the library's default settings unless it names a method. Nothing is downloaded.

The libraries' own documentation describes the data, and credits these sources.

statsmodels
    anes96: the American National Election Studies. ccard: Greene, Econometric Analysis.
    co2: Keeling and Whorf (2004). committee, scotland, star98: Gill, Generalized Linear Models.
    danish_data: Johansen and Juselius (1990). elec_equip: Eurostat. elnino: NOAA's National Weather
    Service. engel: Koenker and Bassett (1982). fair: Fair (1978). grunfeld: Grunfeld (1950), as
    recreated by Kleiber and Zeileis (2008). macrodata: the Federal Reserve Bank of St. Louis and
    the Bureau of Labor Statistics. nile: Cobb (1978). randhie: the RAND Health Insurance
    Experiment. spector: Spector. stackloss: Brownlee (1965). strikes: Kennan (1985).
    sunspots: NOAA's National Geophysical Data Center.
scikit-learn
    breast cancer: Wolberg, Street and Mangasarian. diabetes: Efron, Hastie, Johnstone and
    Tibshirani (2004). digits: Alpaydin. iris: Fisher. wine: Forina and others.
lifelines
    gbsg2: the German Breast Cancer Study Group (Schumacher and others, 1994). kidney transplant:
    Klein and Moeschberger (1997). leukemia: Anderson's data, from Emory University. lung: the North
    Central Cancer Treatment Group (Loprinzi and others, 1994). rossi: Rossi, Berk and Lenihan
    (1980).
arch
    The daily S&P 500, NASDAQ Composite and West Texas Intermediate prices, and the factors of Fama
    and French.
"""

import functools
import importlib

import arch
import lifelines
import lifelines.datasets
import lmfit.models
import numpy as np
import pandas as pd
import scipy.stats
import sklearn.datasets
import statsmodels.api as sm
from sklearn import gaussian_process, linear_model
from sklearn.gaussian_process.kernels import RBF, Matern, RationalQuadratic, WhiteKernel
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel


@functools.cache
def frame(name):
    return importlib.import_module(f"statsmodels.datasets.{name}").load_pandas().data


def column(name, label):
    return frame(name)[label].to_numpy(float)


def standardised(array):
    return (array - array.mean(axis=0)) / array.std(axis=0)


@functools.cache
def percent_returns(market):
    """Return the first 1,000 returns of one of arch's series."""
    table = importlib.import_module(f"arch.data.{market}").load()
    if market == "frenchdata":
        return table["Mkt-RF"].to_numpy()[:1000]
    prices = table["DCOILWTICO" if market == "wti" else "Close"].dropna().to_numpy()
    return 100 * np.diff(np.log(prices))[:1000]


def statsmodels_fits():
    def regression(model, name, response, regressors, method="bfgs", rows=None):
        data = frame(name)[:rows]
        design = sm.add_constant(data[regressors.split()].to_numpy(float))
        return lambda: model(data.eval(response).to_numpy(float), design).fit(method=method, disp=0)

    def arima(series, order, **options):
        return lambda: sm.tsa.SARIMAX(series, order=order, **options).fit(disp=0)

    def smoothing(series, **options):
        return lambda: sm.tsa.ExponentialSmoothing(series, **options).fit()

    election, temperatures = frame("anes96"), frame("elnino").to_numpy()[:10, 1:].ravel()
    health = "mdvis", "lncoins idp physlm disea hlthp"
    return {
        "probit, grades": regression(sm.Probit, "spector", "GRADE", "GPA TUCE PSI"),
        "logit, affairs": regression(
            sm.Logit, "fair", "affairs > 0", "rate_marriage age yrs_married religious", "lbfgs"
        ),
        "logit, home owners": regression(sm.Logit, "ccard", "OWNRENT", "AGE INCOME AVGEXP", "ncg"),
        "Poisson, bills": regression(sm.Poisson, "committee", "BILLS104", "SIZE SUBS STAFF"),
        "negative binomial, visits": regression(sm.NegativeBinomial, "randhie", *health, rows=2000),
        "generalised Poisson, visits": regression(
            sm.GeneralizedPoisson, "randhie", *health, rows=2000
        ),
        "beta regression, referendum": regression(
            BetaModel, "scotland", "YES / 100", "COUTAX UNEMPF MOR ACT"
        ),
        "ordered probit, party": lambda: OrderedModel(
            election.PID.to_numpy(), election[["selfLR", "age", "income"]].to_numpy()
        ).fit(method="bfgs", disp=0),
        "ARMA(1, 1), Nile": arima(column("nile", "volume"), (1, 0, 1), trend="c"),
        "ARMA(2, 1), sunspots": arima(column("sunspots", "SUNACTIVITY"), (2, 0, 1), trend="c"),
        "ARIMA(1, 1, 1), unemployment": arima(column("macrodata", "unemp"), (1, 1, 1)),
        "ARIMAX, Danish money": arima(
            column("danish_data", "lrm"), (1, 1, 0), exog=column("danish_data", "ibo")
        ),
        "local level, Nile": lambda: sm.tsa.UnobservedComponents(
            column("nile", "volume"), "local level"
        ).fit(disp=0),
        "Holt, consumption": smoothing(column("macrodata", "realcons"), trend="add"),
        "Holt–Winters, El Niño": smoothing(temperatures, seasonal="add", seasonal_periods=12),
        "Markov switching, inflation": lambda: sm.tsa.MarkovRegression(
            column("macrodata", "infl"), 2, switching_variance=True
        ).fit(),
    }


def scikit_learn_fits():
    def fit(model, features, target, dtype=float):
        return lambda: model.fit(features.astype(dtype), target.astype(dtype))

    def process(kernel, features, target):
        model = gaussian_process.GaussianProcessRegressor(kernel + WhiteKernel(), normalize_y=True)
        return fit(model, features, target)

    cancer, diabetes, digits, iris, wine = (
        getattr(sklearn.datasets, f"load_{name}")(return_X_y=True)
        for name in ("breast_cancer", "diabetes", "digits", "iris", "wine")
    )
    logistic, loss = linear_model.LogisticRegression, frame("stackloss").to_numpy()
    firms = standardised(frame("grunfeld")[["value", "capital"]].to_numpy())
    investment, years = column("grunfeld", "invest"), np.arange(100.0)[:, None]
    return {
        "logistic, wine": fit(logistic(), standardised(wine[0]), wine[1]),
        "logistic, cancer, unscaled": fit(logistic(), *cancer),
        "logistic, iris, float32": fit(logistic(), *iris, np.float32),
        "logistic, digits": fit(logistic(), digits[0][:600] / 16, digits[1][:600]),
        "Poisson, diabetes": fit(linear_model.PoissonRegressor(), *diabetes),
        "gamma, investment": fit(linear_model.GammaRegressor(), firms, investment),
        "Tweedie, investment, float32": fit(
            linear_model.TweedieRegressor(power=1.5), firms, investment, np.float32
        ),
        "Huber, stack loss": fit(linear_model.HuberRegressor(), loss[:, 1:], loss[:, 0]),
        "Huber, diabetes": fit(linear_model.HuberRegressor(), *diabetes),
        "Matérn process, Nile": process(1.0 * Matern(10.0), years, column("nile", "volume")),
        "rational quadratic process, sunspots": process(
            1.0 * RationalQuadratic(), years, column("sunspots", "SUNACTIVITY")[:100]
        ),
        "anisotropic process, iris": process(
            1.0 * RBF(np.ones(3)), iris[0][::2, :3], iris[0][::2, 3]
        ),
    }


def lifelines_fits():
    def fit(fitter, data, duration, event):
        table = pd.get_dummies(data.dropna(), drop_first=True, dtype=float)
        return lambda: fitter.fit(table, duration, event)

    sets = lifelines.datasets
    lung = sets.load_lung()[["time", "status", "age", "sex", "ph.ecog"]], "time", "status"
    cancer, rossi = (sets.load_gbsg2(), "time", "cens"), (sets.load_rossi(), "week", "arrest")
    kidney = sets.load_kidney_transplant(), "time", "death"
    return {
        "Weibull, lung": fit(lifelines.WeibullAFTFitter(), *lung),
        "Weibull, kidney": fit(lifelines.WeibullAFTFitter(), *kidney),
        "Weibull with ridge, breast cancer": fit(
            lifelines.WeibullAFTFitter(penalizer=0.1), *cancer
        ),
        "log-normal, arrests": fit(lifelines.LogNormalAFTFitter(), *rossi),
        "log-normal, breast cancer": fit(lifelines.LogNormalAFTFitter(), *cancer),
        "log-logistic, leukemia": fit(
            lifelines.LogLogisticAFTFitter(), sets.load_leukemia(), "t", "status"
        ),
    }


def arch_fits():
    def fit(market, **options):
        return lambda: arch.arch_model(percent_returns(market), **options).fit(disp="off")

    return {
        "GARCH, oil": fit("wti"),
        "GARCH with t errors, market factor": fit("frenchdata", dist="t"),
        "ARCH(3), NASDAQ": fit("nasdaq", vol="ARCH", p=3),
        "GJR-GARCH, S&P 500": fit("sp500", o=1),
        "EGARCH, NASDAQ": fit("nasdaq", vol="EGARCH", o=1),
        "AR-GARCH with skewed t errors, oil": fit("wti", mean="AR", lags=1, dist="skewt"),
    }


def lmfit_fits():
    def fit(model, x, y, method="leastsq", **start):
        x, y = np.asarray(x, float), np.asarray(y, float)

        def run():
            parameters = model.make_params(**start) if start else model.guess(y, x=x)
            # lmfit counts evaluations inside f, over all the solvers that are given this f.
            model.fit(y, parameters, x=x, method=method, max_nfev=10**9)

        return run

    models, macro = lmfit.models, frame("macrodata")
    cycle = np.arange(12), column("sunspots", "SUNACTIVITY")[254:266]
    counts, edges = np.histogram(percent_returns("sp500"), 40)
    histogram = (edges[1:] + edges[:-1]) / 2, counts
    carbon = frame("co2").co2.resample("MS").mean().dropna()["1965":"1974"]
    years, engel = np.arange(carbon.size) / 12, frame("engel")
    return {
        "power law, food": fit(models.PowerLawModel(), engel.income, engel.foodexp),
        "exponential, GDP": fit(models.ExponentialModel(), macro.index / 4, macro.realgdp),
        "skewed Gaussian, solar cycle": fit(models.SkewedGaussianModel(), *cycle),
        "log-normal, solar cycle": fit(
            models.LognormalModel(), cycle[0] + 1, cycle[1], "least_squares"
        ),
        "Voigt, returns": fit(models.VoigtModel(), *histogram),
        "Moffat, returns": fit(models.MoffatModel(), *histogram, "least_squares"),
        "logistic step, prices": fit(models.StepModel(form="logistic"), macro.index, macro.cpi),
        "sine on a line, carbon dioxide": fit(
            models.SineModel() + models.LinearModel(),
            years,
            carbon,
            amplitude=2,
            frequency=6.2,
            shift=1,
            slope=1,
            intercept=320,
        ),
    }


def scipy_stats_fits():
    def fit(name, sample, **fixed):
        return lambda: getattr(scipy.stats, name).fit(sample, **fixed)

    areas = sklearn.datasets.load_breast_cancer().data[:, 3]
    peaks = frame("elnino").to_numpy()[:, 1:].min(axis=1)
    return {
        "Student's t, oil": fit("t", percent_returns("wti")),
        "generalised normal, NASDAQ": fit("gennorm", percent_returns("nasdaq")),
        "normal inverse Gaussian, market factor": fit(
            "norminvgauss", percent_returns("frenchdata")
        ),
        "skew normal, Nile": fit("skewnorm", column("nile", "volume")),
        "extreme value, El Niño": fit("genextreme", peaks),
        "extreme value, income": fit("genextreme", column("engel", "income")),
        "generalised Pareto, strikes": fit("genpareto", column("strikes", "duration"), floc=0),
        "gamma, tumour areas": fit("gamma", areas),
        "Weibull, turnover": fit("weibull_min", frame("elec_equip").to_numpy().ravel()),
        "log-logistic, food": fit("fisk", column("engel", "foodexp")),
        "Johnson's SU, salaries": fit("johnsonsu", column("star98", "AVSALK")),
        "exponentially modified normal, unemployment": fit(
            "exponnorm", column("macrodata", "unemp")
        ),
    }


FITS = {
    "statsmodels": statsmodels_fits(),
    "scikit-learn": scikit_learn_fits(),
    "lifelines": lifelines_fits(),
    "arch": arch_fits(),
    "lmfit": lmfit_fits(),
    "scipy.stats": scipy_stats_fits(),
}
