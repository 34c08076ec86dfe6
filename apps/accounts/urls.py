from django.contrib.auth.views import LogoutView
from django.urls import path

from apps.accounts import sign_in, views

urlpatterns = [
    path("sign-in/", sign_in.SignIn.as_view(), name="sign-in"),
    path("sign-in/<str:secret>/", sign_in.by_link, name="sign-in-link"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("invitations/<str:secret>/", sign_in.by_invitation, name="invitation"),
    path("account/", views.account, name="account"),
    path("account/password/", views.password, name="password"),
    path("account/tokens/<int:pk>/revoke/", views.revoke_token, name="token-revoke"),
    path("workspaces/new/", views.new_workspace, name="workspace-new"),
    path("workspaces/<int:pk>/", views.workspace, name="workspace"),
    path("workspaces/<int:pk>/switch/", views.switch_workspace, name="workspace-switch"),
    path("workspaces/<int:pk>/rename/", views.rename_workspace, name="workspace-rename"),
    path("workspaces/<int:pk>/members/", views.set_member, name="workspace-members"),
    path("workspaces/<int:pk>/invitations/", views.invite, name="workspace-invite"),
]
