# For speed.py: the Coale-Trussell model in JAGS or Stan, with populations spread over the cores.
# Arguments: jags|stan, cores, data, populations, output file.
arguments <- commandArgs(trailingOnly = TRUE)
n <- c(0.460, 0.431, 0.396, 0.321, 0.167)
v <- c(0, -0.316, -0.678, -1.048, -1.424)
y <- log(matrix(read.csv(arguments[3])$rate, nrow = 5) / n)

if (arguments[1] == "jags") {
  library(rjags)
  code <- "model {
    log_M ~ dnorm(log(0.8), 1 / 0.75^2)
    M <- exp(log_M)
    m ~ dnorm(0.5, 1 / 1.5^2)
    sigma ~ dlnorm(log(0.05), 1 / 0.7^2)
    for (i in 1:5) { y[i] ~ dnorm(log_M + m * v[i], 1 / sigma^2) }
  }"
  one <- function(i) {
    seeds <- lapply(1:4, function(chain) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 4 * i + chain))
    model <- jags.model(textConnection(code), list(y = y[, i], v = v), seeds, n.chains = 4, n.adapt = 400, quiet = TRUE)
    unlist(jags.samples(model, c("M", "m", "sigma"), 1000, progress.bar = "none")[c("M", "m", "sigma")], use.names = FALSE)
  }
} else {
  library(rstan)
  # Debian keeps Boost's headers with the system's, not in the BH package.
  boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
  model <- stan_model(boost_lib = boost, model_code = "
    data { vector[5] y; vector[5] v; }
    parameters { real<lower=0> M; real m; real<lower=0> sigma; }
    model {
      M ~ lognormal(log(0.8), 0.75);
      m ~ normal(0.5, 1.5);
      sigma ~ lognormal(log(0.05), 0.7);
      y ~ normal(log(M) + m * v, sigma);
    }")
  one <- function(i) {
    fit <- suppressWarnings(sampling(model, list(y = y[, i], v = v), warmup = 400, iter = 1400, seed = i, refresh = 0))
    as.vector(as.array(fit)[, , c("M", "m", "sigma")])
  }
}

seconds <- system.time(
  draws <- parallel::mclapply(seq_len(as.integer(arguments[4])), one, mc.cores = as.integer(arguments[2]))
)[["elapsed"]]
writeBin(c(seconds, unlist(draws)), arguments[5])
