# The follow-up's tuned forest in caret and ranger, on one thread. Prints its CPU seconds.
suppressMessages({ library(caret); library(ranger) })
data <- read.csv(commandArgs(TRUE)[1])
data$y <- factor(data$y, 0:1, c("other", "event"))

deviance <- function(data, lev, model) {
  risk <- ifelse(data$obs == "event", data$event, data$other)
  c(deviance = -2 * sum(log(pmax(risk, 1e-16))))
}
grid <- expand.grid(mtry = seq_len(ncol(data) - 1), splitrule = "gini", min.node.size = 1:10)
control <- trainControl("cv", 5, classProbs = TRUE, summaryFunction = deviance, allowParallel = FALSE)
set.seed(1)
time <- system.time(train(
  y ~ ., data, method = "ranger", tuneGrid = grid, trControl = control, metric = "deviance",
  maximize = FALSE, num.trees = 500, num.threads = 1
))
cat(time[["user.self"]] + time[["sys.self"]])
