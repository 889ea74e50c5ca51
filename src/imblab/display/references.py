"""The works that the paragraphs of methods cite."""

import re

_WORKS = {
    "Austin and Steyerberg, 2014": (
        "Austin PC, Steyerberg EW. Graphical assessment of internal and external calibration of logistic "
        "regression models by using loess smoothers. Stat Med 2014;33:517–535."
    ),
    "Barnard and Rubin, 1999": (
        "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. Biometrika "
        "1999;86:948–955."
    ),
    "Chawla et al., 2002": (
        "Chawla NV, Bowyer KW, Hall LO, Kegelmeyer WP. SMOTE: synthetic minority over-sampling technique. "
        "J Artif Intell Res 2002;16:321–357."
    ),
    "Debray et al., 2019": (
        "Debray TPA, Damen JAAG, Riley RD, et al. A framework for meta-analysis of prediction model studies "
        "with binary and time-to-event outcomes. Stat Methods Med Res 2019;28:2768–2786."
    ),
    "DeLong et al., 1988": (
        "DeLong ER, DeLong DM, Clarke-Pearson DL. Comparing the areas under two or more correlated receiver "
        "operating characteristic curves: a nonparametric approach. Biometrics 1988;44:837–845."
    ),
    "Firth, 1993": "Firth D. Bias reduction of maximum likelihood estimates. Biometrika 1993;80:27–38.",
    "Friedman et al., 2010": (
        "Friedman J, Hastie T, Tibshirani R. Regularization paths for generalized linear models via "
        "coordinate descent. J Stat Softw 2010;33(1):1–22."
    ),
    "Harrell et al., 1996": (
        "Harrell FE, Lee KL, Mark DB. Multivariable prognostic models: issues in developing models, "
        "evaluating assumptions and adequacy, and measuring and reducing errors. Stat Med 1996;15:361–387."
    ),
    "Heinze and Schemper, 2002": (
        "Heinze G, Schemper M. A solution to the problem of separation in logistic regression. Stat Med "
        "2002;21:2409–2419."
    ),
    "le Cessie and van Houwelingen, 1992": (
        "le Cessie S, van Houwelingen JC. Ridge estimators in logistic regression. Appl Stat "
        "1992;41:191–201."
    ),
    "LeDell et al., 2015": (
        "LeDell E, Petersen M, van der Laan M. Computationally efficient confidence intervals for "
        "cross-validated area under the ROC curve estimates. Electron J Stat 2015;9:1583–1607."
    ),
    "Li et al., 1991": (
        "Li KH, Raghunathan TE, Rubin DB. Large-sample significance levels from multiply imputed data using "
        "moment-based statistics and an F reference distribution. J Am Stat Assoc 1991;86:1065–1073."
    ),
    "Liang and Zeger, 1986": (
        "Liang KY, Zeger SL. Longitudinal data analysis using generalized linear models. Biometrika "
        "1986;73:13–22."
    ),
    "Morris et al., 2014": (
        "Morris TP, White IR, Royston P. Tuning multiple imputation by predictive mean matching and local "
        "residual draws. BMC Med Res Methodol 2014;14:75."
    ),
    "Nadeau and Bengio, 2003": (
        "Nadeau C, Bengio Y. Inference for the generalization error. Mach Learn 2003;52:239–281."
    ),
    "Puhr et al., 2017": (
        "Puhr R, Heinze G, Nold M, Lusa L, Geroldinger A. Firth's logistic regression with rare events: "
        "accurate effect estimates and predictions? Stat Med 2017;36:2302–2317."
    ),
    "Riley and Collins, 2023": (
        "Riley RD, Collins GS. Stability of clinical prediction models developed using statistical or "
        "machine learning methods. Biom J 2023;65:2200302."
    ),
    "Riley et al., 2019": (
        "Riley RD, Snell KIE, Ensor J, et al. Minimum sample size for developing a multivariable prediction "
        "model: part II, binary and time-to-event outcomes. Stat Med 2019;38:1276–1296."
    ),
    "Riley et al., 2024": (
        "Riley RD, Snell KIE, Archer L, et al. Evaluation of clinical prediction models (part 3): "
        "calculating the sample size required for an external validation study. BMJ 2024;384:e074821."
    ),
    "Röver et al., 2021": (
        "Röver C, Bender R, Dias S, et al. On weakly informative prior distributions for the heterogeneity "
        "parameter in Bayesian random-effects meta-analysis. Res Synth Methods 2021;12:448–474."
    ),
    "Rubin, 1987": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. New York: Wiley; 1987.",
    "Steyerberg et al., 2004": (
        "Steyerberg EW, Borsboom GJJM, van Houwelingen HC, Eijkemans MJC, Habbema JDF. Validation and "
        "updating of predictive logistic regression models: a study on sample size and shrinkage. Stat Med "
        "2004;23:2567–2586."
    ),
    "van Buuren and Groothuis-Oudshoorn, 2011": (
        "van Buuren S, Groothuis-Oudshoorn K. mice: multivariate imputation by chained equations in R. "
        "J Stat Softw 2011;45(3):1–67."
    ),
    "van den Goorbergh et al., 2022": (
        "van den Goorbergh R, van Smeden M, Timmerman D, Van Calster B. The harm of class imbalance "
        "corrections for risk prediction models: illustration and simulation using logistic regression. "
        "J Am Med Inform Assoc 2022;29:1525–1534."
    ),
    "Vickers and Elkin, 2006": (
        "Vickers AJ, Elkin EB. Decision curve analysis: a novel method for evaluating prediction models. "
        "Med Decis Making 2006;26:565–574."
    ),
}


def references_in(text: str) -> list[str]:
    """Returns the references of the works that a text cites, in alphabetical order.

    A citation is written as "(Firth, 1993)" or as "Firth (1993)".
    """
    text = re.sub(r" \((\d{4})\)", r", \1", text)
    return [work for citation, work in _WORKS.items() if citation in text]
