# Makes the cohorts of config/real_cohorts.yaml from R's survival package: Rscript resources/cohorts.R
library(survival)

# The event within so many years. Patients who were censored earlier are left out.
write_cohort <- function(name, data, predictors, outcome, days, event, years) {
  limit <- 365.25 * years
  data[[outcome]] <- as.integer(event == 1 & days <= limit)
  known <- data[[outcome]] == 1 | days > limit
  file <- file.path("resources", paste0(name, ".csv"))
  write.csv(data[known, c(predictors, outcome)], file, row.names = FALSE, quote = FALSE, na = "")
}

write_cohort("wilms", nwtco, c("age", "stage", "histol", "instit"), "relapse", nwtco$edrel, nwtco$rel, 3)
write_cohort("flchain", flchain, c("age", "sex", "kappa", "lambda", "creatinine", "mgus"),
             "died", flchain$futime, flchain$death, 2)
nafld <- transform(nafld1, bmi = round(bmi, 1))
write_cohort("nafld", nafld, c("age", "male", "bmi"), "died", nafld$futime, nafld$status, 5)
deaths <- subset(colon, etype == 2)
write_cohort("colon", deaths, c("rx", "sex", "age", "obstruct", "perfor", "adhere", "nodes", "differ",
                                "extent", "surg"), "died", deaths$time, deaths$status, 1)
