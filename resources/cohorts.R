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

# The tutorial's file keeps what an export would hold: an identifier, the follow-up, words and codes.
export <- with(deaths, data.frame(
  patient = sprintf("P%04d", id), study, age, sex = c("Female", "Male")[sex + 1], treatment = rx,
  obstruction = c("No", "Yes")[obstruct + 1], perforation = c("No", "Yes")[perfor + 1],
  nodes = ifelse(is.na(nodes), -99, nodes), differentiation = c("well", "moderate", "poor")[differ],
  extent = c("submucosa", "muscle", "serosa", "adjacent organs")[extent],
  followup_days = time, died_1y = ifelse(status == 1 & time <= 365.25, "Yes", "No")
))
dir.create("resources/tutorial", showWarnings = FALSE)
write_export <- function(rows, name) {
  write.csv(rows, file.path("resources/tutorial", name), row.names = FALSE, quote = FALSE, na = "")
}
write_export(head(export, -5), "cohort.csv")
write_export(tail(subset(export, select = -c(study, followup_days, died_1y)), 5), "new_patients.csv")
