//! The first account, signing in and out, and changing one's password.

use std::sync::{Arc, LazyLock};

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode, header::SET_COOKIE},
    response::{IntoResponse, Redirect, Response},
};
use control::{Account, Standing};
use maud::{Markup, html};
use schemas::time::{DAY_MS, now_ms};
use serde::Deserialize;
use service::Services;
use web::{ClientIp, cookies, extract::Query};

use crate::{
    Access, Route,
    error::{PageError, Shown},
    layout::bare,
    parts::{link, problem},
    session::{SESSION_COOKIE, Session},
    throttle::{Throttle, WINDOW_MINUTES},
    visit::{Form, Visit, local_path},
};

const SETUP: &str = "setup";

static THROTTLE: LazyLock<Throttle> = LazyLock::new(Throttle::default);

type App = State<Arc<Services>>;

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/sign-in", Access::Anyone, show_sign_in),
        Route::post("/sign-in", Access::Anyone, sign_in),
        Route::get("/first-account", Access::Anyone, show_first),
        Route::post("/first-account", Access::Anyone, create_first),
        Route::post("/sign-out", Access::SignedIn, sign_out),
        Route::get("/password", Access::SignedIn, async |visit: Visit| password_page(&visit, None)),
        Route::post("/password", Access::SignedIn, change_password),
    ]
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    name: String,
    password: String,
    new_password: String,
    next: String,
    token: String,
}

/// While there is no account: the link, good for a day, with which whoever started the server makes the first.
pub fn setup_path(app: &Services) -> Option<String> {
    let token = || app.signer.sign(SETUP, "", &(now_ms() + DAY_MS));
    app.control.state().accounts().next().is_none().then(|| link("/first-account", &[("token", &token())]))
}

fn check_setup(app: &Services, token: &str) -> Result<(), PageError> {
    let is_good = app.signer.verify(SETUP, "", token).is_some_and(|expires_at: i64| now_ms() < expires_at);
    let refusal = "this link has been used or has expired; restart the server for a new one, or run `formshield user create NAME`";
    if is_good && setup_path(app).is_some() { Ok(()) } else { Err(PageError::forbidden(refusal)) }
}

fn start_session(app: &Services, account: &Account, headers: &HeaderMap, next: &str) -> Response {
    ([(SET_COOKIE, Session::new(account, now_ms()).cookie(app, headers))], Redirect::to(local_path(next)))
        .into_response()
}

fn name_input(name: &str) -> Markup {
    html! { label { "Name" input name="name" value=(name) required autocomplete="username" autocapitalize="none" autofocus; } }
}

pub(super) fn new_password_input(name: &str) -> Markup {
    html! {
        label {
            "New password, of 10 characters or more"
            input type="password" name=(name) required minlength="10" maxlength="200" autocomplete="new-password";
        }
    }
}

fn first_page(fields: &Fields, error: Option<&str>) -> impl IntoResponse + use<> {
    let body = html! {
        p { "This account owns the installation. It can add others later." }
        (problem(error))
        form.stack method="post" action="/first-account" {
            input type="hidden" name="token" value=(fields.token);
            (name_input(&fields.name))
            (new_password_input("password"))
            button.primary { "Create the account" }
        }
    };
    bare("Create the first account", body)
}

async fn show_first(State(app): App, Query(fields): Query<Fields>) -> Shown {
    if setup_path(&app).is_none() {
        return Ok(Redirect::to("/").into_response());
    }
    check_setup(&app, &fields.token)?;
    Ok(first_page(&fields, None).into_response())
}

async fn create_first(State(app): App, headers: HeaderMap, Form(fields): Form<Fields>) -> Shown {
    check_setup(&app, &fields.token)?;
    Ok(
        match app
            .control
            .create_account(SETUP, &fields.name, &fields.password, Standing::First)
            .await
            .map_err(PageError::from)
        {
            Ok(account) => start_session(&app, &account, &headers, "/"),
            Err(error) => (error.status, first_page(&fields, Some(&error.sentence()))).into_response(),
        },
    )
}

fn sign_in_page(fields: &Fields, error: Option<&str>) -> impl IntoResponse + use<> {
    let body = html! {
        (problem(error))
        form.stack method="post" action="/sign-in" {
            input type="hidden" name="next" value=(fields.next);
            (name_input(&fields.name))
            label { "Password" input type="password" name="password" required autocomplete="current-password"; }
            button.primary { "Sign in" }
        }
        p.muted { "Forgot it? On the server, run " code { "formshield user reset-password NAME" } "." }
    };
    bare("Sign in", body)
}

async fn show_sign_in(State(app): App, Query(fields): Query<Fields>) -> Response {
    if setup_path(&app).is_none() {
        return sign_in_page(&fields, None).into_response();
    }
    let body = html! {
        p { "Open the link that the server printed when it started, or run this on the server:" }
        pre { code { "formshield user create NAME" } }
    };
    bare("There is no account yet", body).into_response()
}

async fn authenticate(
    app: &Services,
    ClientIp(ip): ClientIp,
    name: &str,
    password: &str,
) -> Result<Arc<Account>, PageError> {
    if !THROTTLE.admit(ip, name, now_ms()) {
        let message = format!("too many attempts; try again in {WINDOW_MINUTES} minutes");
        return Err(PageError { status: StatusCode::TOO_MANY_REQUESTS, message });
    }
    let wrong = || PageError { status: StatusCode::UNAUTHORIZED, message: "the name or the password is wrong".into() };
    app.control.authenticate(name, password).await.inspect(|_| THROTTLE.forgive(ip, name)).ok_or_else(wrong)
}

async fn sign_in(State(app): App, ip: ClientIp, headers: HeaderMap, Form(fields): Form<Fields>) -> Response {
    match authenticate(&app, ip, &fields.name, &fields.password).await {
        Ok(account) => start_session(&app, &account, &headers, &fields.next),
        Err(error) => (error.status, sign_in_page(&fields, Some(&error.sentence()))).into_response(),
    }
}

async fn sign_out(visit: Visit) -> Shown {
    visit.app.control.sign_out(&visit.account.name, &visit.session.id, visit.session.expires_at).await?;
    Ok(([(SET_COOKIE, cookies::set(SESSION_COOKIE, "", 0, &visit.headers))], Redirect::to("/sign-in")).into_response())
}

fn password_page(visit: &Visit, error: Option<&str>) -> Shown {
    let body = html! {
        (problem(error))
        form.card.stack.narrow method="post" action="/password" {
            (visit.csrf())
            label { "Current password" input type="password" name="password" required autocomplete="current-password"; }
            (new_password_input("new_password"))
            button.primary { "Change it and sign out everywhere" }
        }
    };
    visit.page("Your password", body)
}

async fn change_password(visit: Visit, ip: ClientIp, Form(fields): Form<Fields>) -> Shown {
    let name = &visit.account.name;
    let changed = async {
        authenticate(&visit.app, ip, name, &fields.password).await?;
        Ok::<_, PageError>(visit.app.control.set_password(name, name, &fields.new_password).await?)
    };
    match changed.await {
        Ok(()) => Ok(Redirect::to("/sign-in").into_response()),
        Err(error) => Ok((error.status, password_page(&visit, Some(&error.sentence()))?).into_response()),
    }
}
